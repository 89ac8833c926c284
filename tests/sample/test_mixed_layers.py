"""Well-mixed layers, against their twins with explicit edges and against the equations of households."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import net2crn
from net2crn._network.layer import Layer
from net2crn._network.mixing import Mixing
from net2crn._network.network import SparseNetwork
from net2crn._network.partition import Partition
from net2crn._public.face import inner

MATRIX = np.array([[0.5, 0.1, 0.0], [0.1, 0.2, 0.3], [0.0, 0.3, 0.7]])


def cliques(sizes):
    matrix = scipy.sparse.csr_array(scipy.sparse.block_diag([np.ones((size, size)) - np.eye(size) for size in sizes]))
    matrix.eliminate_zeros()
    return matrix


def twins(bands, households=None, weights=MATRIX):
    """Return the network with a well-mixed layer, and the same with every pair as an edge."""
    band_of = np.array(bands)
    explicit = weights[band_of][:, band_of] * (1 - np.eye(len(band_of)))
    networks = []
    for mixed in (Layer.well_mixed(Mixing(band_of, weights)), Layer(scipy.sparse.csr_array(explicit))):
        layers = {"out": mixed} | ({"home": Layer(cliques(households))} if households else {})
        whole = mixed + layers["home"] if households else mixed
        networks.append(
            net2crn.Network(SparseNetwork("twin", range(len(band_of)), whole, weighted=True, layers=layers))
        )
    return networks


def model_of(infection, *more, **parameters):
    rules = [f"S -> I: {infection}", *(more or ["I -> R: mu"])]
    states = ["S", "I", "R"] if "R" in "".join(rules) else ["S", "I"]
    return {"states": states, "rules": rules, "parameters": {"beta": 1.3, "mu": 1.0} | parameters, "initial": {"I": 2}}


def test_a_layer_answers_as_its_twin_does():
    mixed, explicit = (inner(network).contacts for network in twins([0, 0, 1, 2, 2, 2, 1, 0], [3, 2, 1, 2]))
    blocks = Partition.numbered(np.array([0, 1, 1, 0, 2, 0, 1, 0]), "")
    values = np.random.default_rng(1).random((8, 2))
    is_kept = np.array([1, 1, 0, 0, 1, 1, 0, 0], dtype=bool)
    for ask in (
        lambda layer: layer.degrees(),
        lambda layer: layer.out_degrees(),
        lambda layer: layer.neighbour_sums(values),
        lambda layer: layer.degrees_by_block(blocks).toarray(),
        lambda layer: layer.block_sums(blocks).toarray(),
        lambda layer: layer.unweighted().block_sums(blocks).toarray(),
        lambda layer: layer.symmetrised().arcs("a test").toarray(),
        lambda layer: layer.among(is_kept).component_of(True),
        lambda layer: [layer.arc_count, layer.total_weight],
    ):
        np.testing.assert_allclose(ask(mixed), ask(explicit))


GROUPS = dict(enumerate("ababbaa"))
SETTINGS = {
    "a bare count": (model_of("beta * I"), {}),
    "layers and groups": (
        model_of("beta * (I[out] + I[home] / 3)", "I -> R: mu + 0.4 * I"),
        {"groups": GROUPS, "set": {"beta[a]": 3}},
    ),
    "presence": (model_of("beta * I"), {"groups": GROUPS, "presence": "out=open", "at": "0.3:open[a]=0.2"}),
    "any rate at home": (model_of("beta * (I[out] + 2 * I[home] / k[home])", "I -> R: mu * (1 + R)"), {}),
    "any rate outside": (model_of("beta * I^2 / k"), {}),
    "within and between": (model_of("beta * (I[within] + 3 * I[between])"), {"groups": GROUPS, "layer": "groups"}),
}


@pytest.mark.parametrize("setting", SETTINGS)
def test_runs_follow_the_exact_chain_of_the_twin(setting):
    model, options = SETTINGS[setting]
    mixed, explicit = twins([0, 0, 1, 2, 2, 1, 0], [3, 2, 2])
    given = {"full": True, "until": 1.5, "points": 4, **options}
    exact = net2crn.simulate(explicit, model, method="exact", **given)
    sampled = net2crn.simulate(mixed, model, runs=4000, seed=1, **given)
    for state in "SIR":
        assert (np.abs(sampled.mean(state) - exact.mean(state)) <= 4 * exact.sd(state) / 4000**0.5 + 1e-9).all()


@pytest.mark.parametrize("infection", ["beta * I", "beta * (I[out] + I[home]^2)"])
def test_a_run_ends_when_no_offer_can_take_effect(infection):
    mixed, _ = twins([0, 0, 0, 2, 2], [2, 1, 2])
    ending = net2crn.outcome(
        mixed, model_of(infection, "I -> S: 0"), initial_nodes={"I": [0]}, full=True, runs=50, seed=1
    )
    assert (ending.cases_mean, ending.surviving) == (2, 0)


@pytest.mark.parametrize(
    "model",
    [model_of("beta * I", beta=0.05), model_of("beta * I", "I -> S: mu", beta=0.05), model_of("beta * I / k")],
    ids=["sir", "sis", "by frequency"],
)
def test_thresholds_are_those_of_the_twin(model):
    bands = np.repeat([0, 1, 2], [12, 7, 15])
    groups = {node: "ab"[node % 3 == 0] for node in range(len(bands))}
    for options in ({}, {"set": {"mu[b]": 2}, "initial": "I[a]=1"}):
        mixed, explicit = (net2crn.info(network, model, groups=groups, **options) for network in twins(bands))
        found, expected = (
            {key: value for key, value in facts.items() if key.endswith(("threshold", "reproduction_number")) and value}
            for facts in (mixed, explicit)
        )
        assert len(expected) >= 2
        assert found == pytest.approx(expected, rel=1e-3)


def test_the_true_rates_of_a_calibration_are_those_of_the_twin():
    from net2crn._calibrate.mixed_rates import MixedRates
    from net2crn._network.process import process_of
    from net2crn._sample.sampler import Sampler

    model = model_of("beta * I", "I -> R: mu * I[out]") | {"presence": {"out": "open"}}
    mixed, explicit = twins([0, 0, 1, 2, 2, 1, 0], [3, 2, 2])
    process = process_of(inner(net2crn.reduce(mixed, model, groups=GROUPS, set={"open[a]": 0.3, "beta[b]": 2})))
    sampler = Sampler(process)
    tables = sampler.tables(process.model)
    labelling = np.array([1, 0, 1, 1, 0, 1, 2], dtype=np.uint8)
    found = MixedRates(sampler, process.model.all_linear_terms()).of(
        labelling[None], tables.by_group(()), tables.presence(())
    )
    is_a = np.array(list(GROUPS.values())) == "a"
    around = (inner(explicit).layers["out"].stored.toarray() * np.where(is_a[:, None] | is_a, 0.3, 1)) @ (
        labelling == 1
    )
    by_node = np.array([np.where(is_a, 1.3, 2) * (labelling == 0), labelling == 1]) * around
    np.testing.assert_allclose(found[0], by_node @ np.column_stack([is_a, ~is_a]))


def test_tracing_leaves_out_those_who_only_mix():
    mixed, _ = twins([0] * 4, [2, 2], np.ones((1, 1)))
    model = model_of("beta * I[ever]", "I -> S: 0")
    assert net2crn.outcome(mixed, model, initial="I=1", full=True, runs=20, seed=1).cases_mean == 1
    with pytest.warns(net2crn.AccuracyWarning, match="nobody is traced"):
        net2crn.info("complete:20", "tracing")


SHARES = {1: 0.3, 2: 0.35, 3: 0.15, 4: 0.13, 5: 0.07}  # of the households
HOME, OUTSIDE, MU = 0.9, 1.1, 1.0
KINDS = [(s, i, size) for size in SHARES for s in range(size + 1) for i in range(size + 1 - s)]
MEAN_SIZE = sum(size * share for size, share in SHARES.items())


def village(households):
    sizes = np.repeat(list(SHARES), [round(share * households) for share in SHARES.values()])
    people = sizes.sum()
    outside = Layer.well_mixed(Mixing(np.zeros(people, dtype=int), np.array([[1 / (people - 1)]])))
    home = Layer(cliques(sizes))
    network = SparseNetwork("village", range(people), home + outside, layers={"home": home, "out": outside})
    return net2crn.Network(replace(network, weighted=True))


def household_equations(first, times):
    """The shares that are susceptible and infectious in a large population (House and Keeling 2008)."""
    from scipy.stats import binom

    susceptible, infectious, _ = np.array(KINDS).T

    def change(_, shares):
        outside = OUTSIDE * shares @ infectious / MEAN_SIZE
        flows = np.zeros(len(KINDS))
        for place, (s, i, size) in enumerate(KINDS):
            for rate, after in ((s * (HOME * i + outside), (s - 1, i + 1, size)), (MU * i, (s, i - 1, size))):
                if rate:
                    flows[[place, KINDS.index(after)]] += rate * shares[place] * np.array([-1, 1])
        return flows

    start = [SHARES[size] * binom.pmf(i, size, first) * (s + i == size) for s, i, size in KINDS]
    shares = solve_ivp(change, times[[0, -1]], start, t_eval=times, rtol=1e-8).y
    return susceptible @ shares / MEAN_SIZE, infectious @ shares / MEAN_SIZE


def test_households_and_mixing_follow_the_household_equations():
    network = village(10_000)
    model = model_of(f"{HOME} * I[home] + {OUTSIDE} * I[out]")
    result = net2crn.simulate(network, model, initial="I=2%", full=True, until=12, points=25, runs=200, seed=1)
    for state, expected in zip("SI", household_equations(0.02, result.times)):
        error = result.sd(state).max() / 200**0.5 / network.nodes
        assert np.abs(result.mean(state) / network.nodes - expected).max() < 4 * error + 3e-4 < 0.005


def test_the_threshold_of_households_is_where_each_infects_one_other():
    def cases(s, i, rate):
        """The mean number still to be infected in a household."""
        if not (s and i):
            return 0
        chance = rate * s / (rate * s + MU)
        return chance * (1 + cases(s - 1, i + 1, rate)) + (1 - chance) * cases(s, i - 1, rate)

    def households_infected(beta):  # Ball, Mollison and Scalia-Tomba 1997
        sizes = (size * share / MEAN_SIZE * (1 + cases(size - 1, 1, beta * HOME)) for size, share in SHARES.items())
        return beta * OUTSIDE / MU * sum(sizes)

    found = net2crn.info(village(1000), model_of(f"beta * ({HOME} * I[home] + {OUTSIDE} * I[out])"), blocks=1)
    assert found["network_threshold"] == pytest.approx(
        brentq(lambda beta: households_infected(beta) - 1, 0.1, 2), rel=2e-3
    )


def test_layers_whose_rates_lie_far_apart_follow_the_exact_chain():
    _, explicit = twins([0] * 7, [2, 2, 3], np.ones((1, 1)))
    model = model_of("3 * I[home] + 0.15 * I[out]")
    given = {"full": True, "until": 1.5, "points": 4}
    exact = net2crn.simulate(explicit, model, method="exact", **given)
    sampled = net2crn.simulate(explicit, model, runs=8000, seed=1, **given)
    assert (np.abs(sampled.mean("S") - exact.mean("S")) <= 4 * exact.sd("S") / 8000**0.5 + 1e-9).all()
