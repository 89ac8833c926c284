import warnings

import numpy as np
import pytest
from switched_chain import FREEZING, MIXED, TIMED, TIMES, assert_follows, infected, reduced

import net2crn
from net2crn._crn.method import Method
from net2crn._engines.catalogue import ENGINES
from net2crn._engines.reactions import reaction_job
from net2crn._public.face import inner
from net2crn._results.grid import Grid

pytestmark = pytest.mark.filterwarnings("ignore::net2crn.AccuracyWarning")


def job_of(crn, engine, method="ssa"):
    return reaction_job(inner(crn), Method(method), ENGINES[engine], Grid(4, 5))


@pytest.mark.parametrize("case", [TIMED, MIXED, FREEZING])
@pytest.mark.parametrize(
    ("engine", "runs"), [("roadrunner", 2000), pytest.param("copasi", 150, marks=pytest.mark.slow)]
)
@pytest.mark.slow
def test_runs_follow_the_master_equation(engine, runs, case):
    assert_follows(job_of(reduced(case[0]), engine).start().run(runs, 1)[..., 1], case)


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["gillespy2", "rebop"])
def test_an_engine_without_conditions_follows_timed_events(engine):
    assert_follows(job_of(reduced(TIMED[0]), engine).start().run(150, 1)[..., 1], TIMED)


@pytest.mark.parametrize("case", [TIMED, MIXED, FREEZING])
def test_the_compiled_step_follows_the_master_equation(case):
    result = net2crn.simulate(reduced(case[0]), until=4, points=5, runs=4000, seed=1, trajectories=True, check=False)
    assert result.engine == "net2crn"
    assert_follows(result.trajectories("I"), case)


def test_the_compiled_step_and_a_tool_agree_on_timers_and_counters():
    options = {"groups": "club", "initial": "I=2", "presence": "open", "set": {"beta": 0.4}, "at": "1 every 2:mu=0.7"}
    crn = net2crn.reduce("karate", "sis", when="I[each]>=4 for 1:open[each]=0", **options)
    asked = {"until": 4, "points": 9, "seed": 1, "incidence": True, "check": False}
    own, tool = net2crn.simulate(crn, runs=6000, **asked), net2crn.simulate(crn, runs=600, engine="roadrunner", **asked)
    assert (own.engine, tool.engine) == ("net2crn", "roadrunner")
    for name in ("I", "S->I"):
        assert (np.abs(own.mean(name) - tool.mean(name)) <= 4 * own.sd(name) * (1 / 600 + 1 / 6000) ** 0.5).all()


def test_a_run_goes_on_while_an_event_can_wake_it():
    crn = reduced({"at": ["0 every 1:mu=50", "5:eps=9", "6:eps=0"]})
    infected = net2crn.simulate(crn, until=8, points=17, runs=300, seed=1, check=False).mean("I")
    assert infected[8] == infected[-1] == 0 < infected[11]


@pytest.mark.parametrize("engine", ["roadrunner", "gillespy2", "copasi"])
def test_rate_equations_switch_with_all_digits(engine):
    crn = reduced({"at": ["0:beta=0", "1.3:mu=0.123456789"]})
    expected = 2 * np.exp(-np.minimum(TIMES, 1.3) - 0.123456789 * np.maximum(TIMES - 1.3, 0))
    np.testing.assert_allclose(job_of(crn, engine, "ode").start().run(1, 1)[0, :, 1], expected, 1e-7)


@pytest.mark.parametrize("engine", ["roadrunner", "copasi"])
def test_a_condition_fires_once_across_the_legs_of_rate_equations(engine):
    course = job_of(reduced({"at": ["0:beta=0", "2.5:mu=2"], "when": "I<=1:mu=0"}), engine, "ode").start()
    for _ in range(2):
        np.testing.assert_allclose(course.run(1, 1)[0, :, 1], [2, 1, 1, np.exp(-1), np.exp(-3)], 1e-6)


@pytest.mark.parametrize("engine", ["roadrunner", "copasi"])
@pytest.mark.parametrize("how", [{"method": "lna"}, {"order": 3}])
def test_moments_are_exact_for_linear_rates(engine, how):
    crn = reduced({"at": [*TIMED[0]["at"], "0:beta=0"]})
    result = net2crn.simulate(crn, until=4, points=5, engine=engine, check=False, **how)
    mean, sd = infected(TIMED[1] | {0: {"mu": 9, "beta": 0}}, [])
    np.testing.assert_allclose(inner(result).curves.mean[:, 1, -1], mean, atol=1e-6)
    np.testing.assert_allclose(inner(result).curves.sd[:, 1, -1], sd, atol=1e-5)


@pytest.mark.parametrize(
    "how", [{"engine": "gillespy2"}, {"engine": "rebop"}, {"method": "tau"}, {"method": "lna"}, {"method": "moments"}]
)
def test_a_condition_is_refused_by_name(how):
    with pytest.raises(net2crn.Net2crnError, match=f'{next(iter(how.values()))}"? cannot follow a condition'):
        net2crn.simulate(reduced(FREEZING[0]), until=4, check=False, **how)


@pytest.mark.parametrize("engine", ["roadrunner", "copasi"])
def test_a_parameter_that_starts_at_one_does_not_scale_a_condition(engine):
    course = job_of(reduced({"at": ["0:beta=0", "0:mu=2"], "when": "I<=1:eps=0.5"}), engine, "ode").start()
    np.testing.assert_allclose(course.run(1, 1)[0, 1:, 1], 1, 1e-6)


def test_imports_that_start_later_are_no_outbreak_from_nothing(recwarn):
    crn = reduced({"at": ["0:beta=0", "2:eps=9"], "initial": {"I": 0}})
    net2crn.simulate(crn, method="ode", until=4, check=False)
    assert not [one for one in recwarn if one.category is net2crn.AccuracyWarning]


@pytest.mark.parametrize("function", [net2crn.simulate, net2crn.outcome, net2crn.validate])
def test_an_event_after_the_last_time_is_warned_of(function):
    with pytest.warns(net2crn.AccuracyWarning, match="first fires at t=20, and so does nothing up to t=4"):
        function(reduced({"at": "20:beta=0"}), until=4, runs=5)
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        function(reduced({"at": "3:beta=0"}), until=4, runs=5)
    assert not [one for one in said if "does nothing" in str(one.message)]
