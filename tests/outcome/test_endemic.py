"""A plateau, or one phase of a cycle, is not the endemic level."""

from pathlib import Path

import numpy as np
import pytest

import net2crn

CASES = Path(__file__).parent / "cases"
pytestmark = pytest.mark.slow
BRIDGE = {"weight": "w", "set": {"beta": 0.15}, "initial": "I=2", "full": True, "seed": 1}
SEASONS = {"set": {"beta": 1}, "at": ["5 every 10:beta=0.25", "10 every 10:beta=1"], "seed": 1, "runs": 100}


def test_the_infection_is_followed_across_a_weak_edge():
    level = net2crn.outcome(CASES / "bridge.csv", "sis", runs=50, **BRIDGE).endemic["I"]
    assert abs(level["mean"] - 45.9) < 4 * np.hypot(0.4, level["mean_se"])
    assert net2crn.simulate(CASES / "bridge.csv", "sis", until="end", runs=20, **BRIDGE).mean("I")[-1] > 38


def test_a_horizon_on_the_plateau_warns():
    with pytest.warns(net2crn.AccuracyWarning, match="may be only a plateau"):
        net2crn.outcome(CASES / "bridge.csv", "sis", until=6, runs=200, **BRIDGE)


@pytest.mark.filterwarnings("error::net2crn.AccuracyWarning")
@pytest.mark.parametrize("how", [{"full": True, "until": 95}, {"full": True}, {"until": 92, "check": False}])
def test_a_seasonal_level_is_the_mean_over_a_period_with_its_swing(how):
    level = net2crn.outcome(CASES / "ring.txt", "sis", **SEASONS, **how).endemic["I"]
    curve = net2crn.simulate(CASES / "ring.txt", "sis", **SEASONS, until=40, points=401, full="full" in how)
    last, noise = curve.mean("I")[-100:], curve.sd("I")[-100:].max() / 10
    assert abs(level["mean"] - last.mean()) < 4 * 2**0.5 * level["mean_se"]
    assert (level["low"], level["high"]) == pytest.approx((last.min(), last.max()), abs=4 * 2**0.5 * noise)
