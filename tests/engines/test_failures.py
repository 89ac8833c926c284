"""What the tools get wrong by themselves, or fail at."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import sympy

import net2crn
from net2crn._crn.method import Method
from net2crn._engines.catalogue import ENGINES
from net2crn._engines.reactions import reaction_job
from net2crn._public.face import inner
from net2crn._results.grid import Grid


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["gillespy2", "copasi", "without a compiler"])
def test_leaps_follow_a_small_species_that_grows_and_then_dies_out(solver, monkeypatch, tmp_path):
    runs = 10 if solver == "without a compiler" else 100
    if solver not in ENGINES:
        monkeypatch.setenv("PATH", str(tmp_path))
    crn = net2crn.reduce(nx.cycle_graph(50_000), net2crn.load_model("sir", beta=1.5), blocks=1, initial={"I": 200})
    options = {"until": 20, "points": 11, "seed": 1}
    leaps = net2crn.simulate(crn, method="tau", engine=solver if solver in ENGINES else None, runs=runs, **options)
    exact = net2crn.simulate(crn, runs=100, **options)
    for state in "IR":
        bound = 4.5 * exact.sd(state)[1] * np.sqrt(1 / runs + 1 / 100)
        assert abs(leaps.mean(state)[1] - exact.mean(state)[1]) < bound


def test_gillespy2s_ode_solver_does_not_give_up_in_silence(capfd):
    crn = net2crn.reduce("karate", Path(__file__).with_name("cycle.toml"), blocks=1)
    course = reaction_job(inner(crn), Method("ode"), ENGINES["gillespy2"], Grid(50_000, 2)).start()
    with pytest.raises(net2crn.Net2crnError, match=r'could not integrate.*engine="roadrunner"'):
        course.run(1, 1)
    assert course.run(1, 1, np.array([0.0, 1]))[0, -1, -1] == pytest.approx(-34 * np.expm1(-1e-5))
    assert capfd.readouterr() == ("", "")


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["roadrunner", "gillespy2", "copasi"])
def test_a_pole_is_refused_in_our_words_alone(engine, capfd):
    with pytest.raises(net2crn.Net2crnError, match=f"^{engine} could not integrate the rate equations. The laws"):
        net2crn.simulate("petersen", "sir", blocks=1, counting="edge", initial={"I": 2}, method="ode", engine=engine)
    assert capfd.readouterr() == ("", "")


def test_threads_do_not_share_the_numpy_solvers_random_numbers(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    crn = net2crn.reduce(nx.complete_graph(40), "sis")
    courses = [reaction_job(inner(crn), Method("ssa"), ENGINES["gillespy2"], Grid(5, 6)).start() for _ in range(2)]
    alone = courses[0].run(10, 1)
    with ThreadPoolExecutor(2) as pool:
        for values in pool.map(lambda course: course.run(10, 1), courses):
            np.testing.assert_array_equal(values, alone)


@pytest.mark.parametrize(
    ("function", "message"), [(sympy.log, "rebop has no function log"), (sympy.sqrt, "could not finish")]
)
def test_rebop_refuses_what_it_cannot_evaluate(function, message):
    crn = net2crn.reduce("karate", "si", blocks=1, initial={"I": 1})
    job = reaction_job(inner(crn), Method("ssa"), ENGINES["rebop"], Grid(50, 2))
    S, I = (sympy.Symbol(one.id) for one in crn.species)
    rate = S * function(2.5 - I)
    laws = replace(job.laws, reactions=(replace(crn.reactions[0], rate=rate),))
    with pytest.raises(net2crn.Net2crnError, match=message):
        replace(job, laws=laws).start().run(2, 1)


def test_a_compiler_that_fails_gives_the_numpy_solver_with_a_notice(monkeypatch, tmp_path):
    crn = net2crn.reduce(nx.complete_graph(40), "sis")
    options = {"method": "tau", "runs": 2, "until": 0.5, "points": 3, "seed": 1}
    monkeypatch.setenv("PATH", str(tmp_path))
    without = net2crn.simulate(crn, **options).to_csv()
    (tmp_path / "g++").write_text("#!/bin/sh\necho 'No developer tools were found.' >&2\nexit 1\n")
    (tmp_path / "g++").chmod(0o700)
    with pytest.warns(net2crn.Notice, match="no C.. compiler .* NumPy solver"):
        assert net2crn.simulate(crn, **options).to_csv() == without
