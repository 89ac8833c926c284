"""Calls from several threads give the results of one thread, and leave the process as they found it."""

import locale
import random
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import roadrunner

import net2crn
from net2crn._errors import held_notices, ignored_warnings, notify


def process_state():
    keys = ("LOADSBMLOPTIONS_MUTABLE_INITIAL_CONDITIONS", "ROADRUNNER_DISABLE_PYTHON_DYNAMIC_PROPERTIES")
    return (
        [roadrunner.Config.getValue(getattr(roadrunner.Config, key)) for key in keys],
        roadrunner.Logger.getLevel(),
        list(warnings.filters),
        locale.setlocale(locale.LC_CTYPE),
        random.getstate(),
        np.random.get_state()[1].tolist(),  # noqa: NPY002
    )


@pytest.fixture(autouse=True)
def frequent_switches():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-4)
    yield
    sys.setswitchinterval(interval)


@pytest.mark.parametrize(
    "options",
    [
        {"counting": "pair", "method": "ode", "groups": "club"},
        {"method": "ssa", "runs": 5, "seed": 1},
        {"method": "ode", "engine": "gillespy2"},
        {"method": "ssa", "runs": 5, "seed": 1, "engine": "copasi"},
    ],
    ids=["pair", "ssa", "gillespy2", "copasi"],
)
@pytest.mark.slow
def test_simulations_in_threads_change_no_result(options):
    def simulate(**chosen):
        return net2crn.simulate("karate", "sir", initial={"I": 8}, until=2, points=3, **chosen)

    alone, sampled = simulate(**options).to_csv(), simulate(runs=20, seed=2).to_csv()
    before = process_state()
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda _: simulate(**options).to_csv(), range(8))) == [alone] * 8
    assert process_state() == before
    later = simulate(runs=20, seed=2)
    assert later.mean("I")[0] == 8
    assert later.to_csv() == sampled


def test_an_executor_of_threads_leaves_warnings_on():
    def outcome(**workers):
        return net2crn.outcome("karate", "sir", blocks=1, initial={"I": 1}, method="ssa", runs=600, seed=1, **workers)

    alone = outcome().major_probability
    with warnings.catch_warnings(record=True) as shown:
        warnings.simplefilter("always")
        before = process_state()
        with ThreadPoolExecutor(3) as pool:
            assert outcome(executor=pool).major_probability == alone
        assert process_state() == before
        warnings.warn("the user's own", stacklevel=1)
    assert str(shown[-1].message) == "the user's own"


@pytest.mark.parametrize("quiet", [held_notices, ignored_warnings])
def test_a_quiet_block_silences_its_own_thread_alone_in_whichever_order_they_end(quiet):
    def work(entered, may_leave):
        with quiet():
            entered.set()
            may_leave.wait(30)
            notify("hidden")

    with warnings.catch_warnings(record=True) as shown, ThreadPoolExecutor(2) as pool:
        warnings.simplefilter("always")
        before, running = list(warnings.filters), []
        for _ in range(2):
            entered, may_leave = threading.Event(), threading.Event()
            running.append((pool.submit(work, entered, may_leave), may_leave))
            entered.wait(30)
        notify("during")
        for future, may_leave in running:
            may_leave.set()
            future.result()
        notify("after")
        assert warnings.filters == before
    assert [str(one.message) for one in shown] == ["during", "after"]


def test_the_innermost_block_holds_a_notice():
    with held_notices() as outer:
        with held_notices() as inner:
            notify("doubt", net2crn.AccuracyWarning)
        notify("choice")
    assert [(str(one.message), one.category) for one in inner] == [("doubt", net2crn.AccuracyWarning)]
    assert [(str(one.message), one.category) for one in outer] == [("choice", net2crn.Notice)]
