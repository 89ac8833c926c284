"""Compare a translation, well mixed, with libRoadRunner's solution of its original."""

import itertools

import numpy as np
from scipy.integrate import solve_ivp

from ..._errors import Net2crnError
from ..._model.evaluate import Evaluator
from ..._model.model import ResolvedModel
from ..._model.rules import MEAN_DEGREE

_POINTS = 400
_FIRST_WAITS = 1e-2  # the first and the last time, in mean waits at the model's median rate
_LAST_WAITS = 1e3
_RELATIVE_TOLERANCE = 1e-6
_ABSOLUTE_TOLERANCE = 1e-14  # of the population; an outbreak may start from one in a billion
_MOST_EVALUATIONS = 50_000


def translation_gap(sbml: str, model: ResolvedModel, amounts: dict[str, float]) -> tuple[float, str, float]:
    """Return the largest gap as a share of the population, with its state and its time.

    Both start from the original's `amounts`, which are in the order of the model's states.
    """
    total = sum(amounts.values())
    shares = np.zeros(len(model.states))
    shares[: len(amounts)] = np.array(list(amounts.values())) / total
    times = _times(model)
    gaps = np.abs(_well_mixed(model, shares, times)[:, : len(amounts)] - _original(sbml, amounts, times) / total)
    time, state = np.unravel_index(np.argmax(gaps), gaps.shape)
    return float(gaps.max()), model.states[state], float(times[time])


def _rates(model: ResolvedModel, values: dict[str, float], shares: np.ndarray) -> np.ndarray:
    evaluate = Evaluator(values | dict(zip(model.states, shares)) | {MEAN_DEGREE.name: 1.0})
    return np.array([evaluate(rule.rate) for rule in model.rules])


def _times(model: ResolvedModel) -> np.ndarray:
    rates = _rates(model, model.values, np.full(len(model.states), 1 / len(model.states)))
    wait = 1 / np.median(rates[rates > 0]) if (rates > 0).any() else 1.0
    return np.r_[0, np.geomspace(_FIRST_WAITS * wait, _LAST_WAITS * wait + 2 * model.schedule.last_news, _POINTS)]


def _well_mixed(model: ResolvedModel, shares: np.ndarray, times: np.ndarray) -> np.ndarray:
    sources = [model.states.index(rule.source) for rule in model.rules]
    targets = [model.states.index(rule.target) for rule in model.rules]
    values = dict(model.values)
    evaluations = itertools.count()

    def slopes(_time: float, shares: np.ndarray) -> np.ndarray:
        flows = _rates(model, values, np.maximum(shares, 0)) * shares[sources]
        if next(evaluations) > _MOST_EVALUATIONS or not np.isfinite(flows).all():
            raise Net2crnError("its rate equations could not be solved")
        return np.bincount(targets, flows, len(shares)) - np.bincount(sources, flows, len(shares))

    firings = dict(model.schedule.firings(times[-1]))
    rows = [shares]
    for start, end in itertools.pairwise(sorted({0.0, *firings, times[-1]})):
        values |= firings.get(start, {})
        solution = solve_ivp(
            slopes, (start, end), shares, "LSODA", dense_output=True, rtol=_RELATIVE_TOLERANCE, atol=_ABSOLUTE_TOLERANCE
        )
        if not solution.success:
            raise Net2crnError("its rate equations could not be solved")
        rows += [solution.sol(time) for time in times if start < time <= end]
        shares = solution.y[:, -1]
    return np.array(rows)


def _original(sbml: str, amounts: dict[str, float], times: np.ndarray) -> np.ndarray:
    import roadrunner

    try:
        runner = roadrunner.RoadRunner(sbml)
        runner.integrator.relative_tolerance = _RELATIVE_TOLERANCE / 100
        runner.integrator.absolute_tolerance = _ABSOLUTE_TOLERANCE
        runner.timeCourseSelections = list(amounts)
        solution = np.array(runner.simulate(times=times.tolist()))
    except RuntimeError:
        raise Net2crnError("libRoadRunner could not solve the original") from None
    if not np.isfinite(solution).all():
        raise Net2crnError("libRoadRunner could not solve the original")
    return solution
