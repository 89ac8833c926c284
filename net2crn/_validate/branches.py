"""Follow the steady states of a reduction along one parameter."""

import itertools
from collections.abc import Mapping

import numpy as np

from .._solve.steady_states import SteadyState, SteadyStateFinder

_STEPS = 40  # across the sweep, for smooth curves
_HALVINGS = 8  # of a step in which a state appears or changes its stability
_MOST_CHANGES = 8  # that are located so

Diagram = Mapping[float, list[SteadyState]]  # by the parameter's value, in rising order
Branch = list[tuple[float, SteadyState]]


def filled_in(known: Diagram, finder: SteadyStateFinder, parameter: str) -> Diagram:
    """Return the diagram with more values between the known ones, and most where its shape changes."""
    diagram = dict(known)
    low = min(known)
    high = max(known)
    for value in np.linspace(low, high, 0 if finder.is_costly else _STEPS + 1).tolist():
        if not np.isclose(value, list(known), rtol=0, atol=1e-9 * (high - low)).any():
            diagram[value] = finder.at({parameter: value})
    for _ in range(_HALVINGS // 2 if finder.is_costly else _HALVINGS):
        steps = itertools.pairwise(sorted(diagram))
        changes = [(left + right) / 2 for left, right in steps if _shape(diagram[left]) != _shape(diagram[right])]
        diagram |= {value: finder.at({parameter: value}) for value in changes[:_MOST_CHANGES]}
    return dict(sorted(diagram.items()))


def _shape(states: list[SteadyState]) -> list[bool]:
    return sorted(state.is_stable for state in states)


def threshold_in(diagram: Diagram, infected: list[str]) -> float | None:
    """Return the first value at which the state without infection gains or loses its stability, if there is one."""
    growth = [
        (value, state.growth_rate)
        for value, states in diagram.items()
        for state in states
        if infected and not any(state.totals[name] for name in infected)
    ]
    for (left, before), (right, after) in itertools.pairwise(growth):
        if (before < 0) != (after < 0):
            return left + (right - left) * before / (before - after)
    return None


def branches(diagram: Diagram) -> list[Branch]:
    """Return the states joined into curves, each to the nearest at the value before."""
    from scipy.optimize import linear_sum_assignment

    all_branches: list[Branch] = []
    growing: list[Branch] = []
    for value, states in diagram.items():
        gaps = np.array(
            [[np.linalg.norm(state.counts - branch[-1][1].counts) for branch in growing] for state in states]
        )
        matches = dict(zip(*linear_sum_assignment(gaps.reshape(len(states), len(growing)))))
        growing = [growing[matches[place]] if place in matches else [] for place in range(len(states))]
        all_branches += [branch for branch in growing if not branch]
        for branch, state in zip(growing, states):
            branch.append((value, state))
    return all_branches
