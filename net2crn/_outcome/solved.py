"""An outcome from a chain's own equations."""

from typing import Any

import numpy as np

from .._errors import held_notices, notify
from .._exact.absorption import Absorption, absorb
from .._exact.flows import move_rates
from .._exact.peaks import at_the_ends
from .._exact.sparse_chain import SparseChain
from .._messages import Option
from .._results.outcome import Estimates, Outcome
from .question import Question

_MOST_PEAK_WORK = 1e9  # operations; a peak takes a pass over the chain for each level, and past this it is left out


def solved_outcome(chain: SparseChain, law: np.ndarray, question: Question) -> Outcome:
    """Return the exact outcome of a chain that starts from the distribution `law`."""
    population = question.population
    ending = absorb(chain, law)
    model = population.model
    bins = population.nodes + 1
    totals = model.folded(chain.counts).reshape(chain.size, len(model.shown_states), -1).sum(axis=2).T

    def by_state(law: np.ndarray) -> dict[str, np.ndarray]:
        return {state: np.bincount(counts, law, bins) for state, counts in zip(model.shown_states, totals)}

    moves = (ending.stay @ move_rates(chain, model)).reshape(len(model.moves), -1).sum(axis=1)
    fields: dict[str, Any] = {"cases_mean": float(moves @ [move in model.cases.moves for move in model.moves])}
    counted = totals[np.isin(model.shown_states, model.cases.counted)].sum(axis=0)
    outbreaks = {"all": np.ones(chain.size, dtype=bool)}
    at_first = np.unique(counted[law > 0])
    if model.cases.are_told_by_totals and len(at_first) == 1:
        cases = (counted - at_first[0]).clip(0)
        major = ending.final_law * (cases > question.major_from)
        fields |= {"_case_distribution": np.bincount(cases, ending.final_law, bins)}
        fields |= {"major_probability": min(float(major.sum()), 1.0), "major_probability_se": 0.0}
        if major.any():
            fields["given_major"] = {"cases_mean": float(major @ cases / major.sum()), "cases_mean_se": 0.0}
            outbreaks["major"] = major > 0
    if not model.recurs and len(totals) * bins * (chain.size + chain.rates.nnz / 4) <= _MOST_PEAK_WORK:
        ends = np.array([at_the_ends(chain, law, level) for level in totals])
        for kind, states in outbreaks.items():
            means = (ends[..., states].sum(axis=2) / ending.final_law[states].sum()).tolist()
            peak = {
                state: {"size": size, "size_se": 0.0, "time": time, "time_se": 0.0}
                for state, (size, time, _) in zip(model.shown_states, means)
            }
            if kind == "all":
                fields["peak"] = peak
            else:
                fields["given_major"] |= {"mean_time": means[0][2], "mean_time_se": 0.0, "peak": peak}
    elif question.consensus_states:
        agreed = {
            state: totals[model.shown_states.index(state)] == population.nodes for state in question.consensus_states
        }
        fields["consensus"] = _consensus(chain, ending, agreed)
    elif missing := [name for name in ("peak", "major_probability") if name not in fields]:
        notify(
            f"the exact solver gives no {' or '.join(missing).replace('_', ' ')} here; {Option('method', 'ssa')} does."
        )
    lasting = None if ending.quasi_stationary_law is None else by_state(ending.quasi_stationary_law)
    if lasting is not None:
        fields["endemic"] = {
            state: {"mean": float(distribution @ np.arange(bins)), "mean_se": 0.0}
            for state, distribution in lasting.items()
        }
    return Outcome(ending.mean_time, by_state(ending.final_law), lasting, **fields, **question.setting("exact"))


def _consensus(chain: SparseChain, ending: Absorption, agreed: dict[str, np.ndarray]) -> Estimates:
    """Return the chance of each consensus and its mean time. `agreed` marks the chain's states in each consensus."""
    # Each moment counts towards the end that follows it, so a start in proportion to the stays splits the mean time.
    time_by_end = np.zeros(chain.size)
    if ending.mean_time:
        with held_notices():  # they were given for the first solution
            time_by_end = ending.mean_time * absorb(chain, ending.stay / ending.mean_time).final_law
    estimates: Estimates = {}
    for state, is_agreed in agreed.items():
        chance = float(ending.final_law[is_agreed].sum())
        estimates[state] = {
            "probability": min(chance, 1.0),
            "probability_se": 0.0,
            "mean_time": float(time_by_end[is_agreed].sum()) / chance if chance else None,
            "mean_time_se": 0.0 if chance else None,
        }
    return estimates
