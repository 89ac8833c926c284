"""Where the infection can stay, an exported law has the network's steady states, in COPASI and after edits there."""

from dataclasses import replace

import numpy as np
import pytest
import sympy

import net2crn
from net2crn._calibrate.fixed_points import false_steady_state
from net2crn._public.face import inner

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::net2crn.Notice")]
COUNTINGS = ["power", "calibrated"]
STEADY_GAP, EDITED_GAP = 0.02, 0.03  # the accuracy that is promised, as shares of the nodes
# SIS on the e-mail network with beta=0.04, by a sampler that shares no code with net2crn
EMAIL_NODES, EMAIL_LEVEL, EMAIL_SD = 1005, 311, 17


def exported(folder, network, model, counting, **values):
    crn = net2crn.reduce(network, model, set=values, counting=counting, seed=1)
    net2crn.export(crn, folder / "law.xml", check=False)
    return crn, str(folder / "law.xml")


@pytest.fixture(scope="module", params=COUNTINGS)
def email_file(request, real_networks, tmp_path_factory):
    network = real_networks / "email-Eu-core.txt"
    return exported(tmp_path_factory.mktemp("email"), network, "sis", request.param, beta=0.04)[1]


@pytest.fixture(scope="module", params=COUNTINGS)
def strains(request, real_networks, tmp_path_factory):
    network = real_networks / "football.gml"
    return exported(tmp_path_factory.mktemp("strains"), network, "competing", request.param, beta1=0.3, beta2=0.33)


@pytest.fixture(scope="module")
def school(tmp_path_factory):
    return exported(tmp_path_factory.mktemp("school"), "school", "sis", "power", beta=0.25)


@pytest.fixture
def copasi():
    return pytest.importorskip("basico")


def steady_counts(copasi):
    """The state that COPASI finds with its default settings, which must be stable."""
    assert copasi.run_steadystate() in (1, 2)
    assert np.linalg.eigvals(copasi.get_reduced_jacobian_matrix().to_numpy()).real.max() < 0
    return copasi.get_species().set_index("sbml_id")["particle_number"]


def lna_sd(copasi):
    return copasi.run_lna(return_results=True)[1].loc["I_1", "I_1"] ** 0.5


def stochastic_runs(copasi, until, runs, ids="I_1"):
    """The counts at each whole time, run by run."""
    options = {"method": "directmethod", "use_numbers": True, "use_seed": True, "use_sbml_id": True}
    return np.array([copasi.run_time_course(until, until, seed=seed, **options)[ids] for seed in range(1, runs + 1)])


def test_copasis_steady_state_is_the_networks_level(email_file, copasi):
    copasi.load_model(email_file)
    assert steady_counts(copasi)["I_1"] == pytest.approx(EMAIL_LEVEL, abs=STEADY_GAP * EMAIL_NODES)


def test_copasis_lna_has_the_networks_spread(email_file, copasi):
    copasi.load_model(email_file)
    assert lna_sd(copasi) == pytest.approx(EMAIL_SD, rel=0.15)


def test_the_infection_returns_after_a_lockdown_that_is_added_in_copasi(email_file, copasi):
    copasi.load_model(email_file)
    copasi.add_event("lockdown", "Time >= 5", [["Values[beta]", "0"]])
    copasi.add_event("release", "Time >= 8", [["Values[beta]", "0.04"]])
    infected = stochastic_runs(copasi, 20, 30)
    left = infected[:, 5].mean() * np.exp(-3)  # meanwhile, nodes only recover
    assert infected[:, 8].mean() == pytest.approx(left, abs=4 * (left / len(infected)) ** 0.5)
    assert infected[:, 20].min() > 0
    assert infected[:, 20].mean() == pytest.approx(312, abs=EDITED_GAP * EMAIL_NODES)


def test_a_start_that_is_edited_in_copasi_reaches_the_networks_level(email_file, copasi):
    copasi.load_model(email_file)
    copasi.set_species("I_1", exact=True, initial_particle_number=20)
    copasi.set_species("S_1", exact=True, initial_particle_number=EMAIL_NODES - 20)
    infected = stochastic_runs(copasi, 30, 30)
    assert (infected[:, 0] == 20).all()
    assert infected[:, 30].mean() == pytest.approx(313, abs=EDITED_GAP * EMAIL_NODES)


def test_the_fitter_strain_excludes_the_other(strains, copasi, real_networks):
    crn, path = strains
    alone = {"set": {"beta": 0.33}, "initial": "I=50%", "until": 20, "points": 11, "runs": 200, "seed": 1}
    level = net2crn.simulate(real_networks / "football.gml", "sis", full=True, **alone).mean("I")[5:].mean()
    expected = pytest.approx([0, level], abs=STEADY_GAP * 115)
    copasi.load_model(path)
    counts = steady_counts(copasi)
    assert counts["I1_1"] < 1e-3
    assert list(counts[["I1_1", "I2_1"]]) == expected
    copasi.load_model(path)
    ends = stochastic_runs(copasi, 150, 20, ["I1_1", "I2_1"])[:, -1]
    assert ((ends > 0).sum(axis=1) == 1).all()
    stationary = net2crn.simulate(crn, stationary=True, check=False)
    assert [stationary.mean(strain)[-1] for strain in ("I1", "I2")] == expected


def settled_school(beta):
    """The mean and the sd of the number infected, once the network's runs have settled."""
    options = {"initial": "I=50%", "until": 20, "points": 11, "runs": 100, "seed": 2}
    network = net2crn.simulate("school", "sis", set={"beta": beta}, full=True, **options)
    return network.mean("I")[5:].mean(), network.sd("I")[5:].mean()


@pytest.mark.parametrize("beta", [0.15, 0.25, 0.5])
def test_copasis_steady_state_and_lna_follow_the_school_over_the_range(school, copasi, beta):
    level, sd = settled_school(beta)
    copasi.load_model(school[1])
    copasi.set_parameters("beta", exact=True, initial_value=beta)
    assert steady_counts(copasi)["I_1"] == pytest.approx(level, abs=STEADY_GAP * 250)
    assert lna_sd(copasi) == pytest.approx(sd, rel=0.15)


def with_infection_times(crn, factor):
    reactions = [
        replace(reaction, rate=reaction.rate * factor) if dict(reaction.change)["I_1"] > 0 else reaction
        for reaction in crn.reactions
    ]
    return replace(crn, reactions=tuple(reactions))


def test_a_right_law_has_no_false_steady_state(school):
    assert false_steady_state(inner(school[0]), 10) is None


def test_a_steady_state_that_the_network_leaves_is_found(school):
    fault = false_steady_state(with_infection_times(inner(school[0]), sympy.Rational(2, 3)), 10)
    assert fault.startswith("the rate equations are steady at")
    assert float(fault.rpartition("goes from there to I=")[2]) == pytest.approx(settled_school(0.25)[0], abs=3)


def test_a_second_threshold_is_found(school):
    crn = inner(school[0])
    (infected,) = {symbol for law in crn.reactions for symbol in law.rate.free_symbols if symbol.name == "I_1"}
    # The true level is kept, but few cases now die out, so an unstable state lies between.
    fault = false_steady_state(with_infection_times(crn, (infected / settled_school(0.25)[0]) ** 0.5), 10)
    assert fault.startswith("the rate equations have more than one steady state")
