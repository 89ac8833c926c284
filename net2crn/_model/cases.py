"""Which states of a model are infected, and which moves between states count as cases."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy

from .._errors import listing, notify
from .._messages import Option
from .evaluate import Evaluator
from .rate_parser import split_name
from .rules import Rule

Move = tuple[str, str]  # a source and a target state

# The sizes of the neighbourhoods in which rates are compared. A threshold may lie at any count or share.
_PROBED_DEGREES = (1, 2, 3, 5, 10, 30, 200)
_MIXED_PROBES = 200  # random neighbourhoods of several states, tried if no state raises the rate alone
# Stands in for every parameter as well, so that a rate that is switched off today still shows what it depends on.
_TYPICAL_VALUE = 0.37
_ROUNDING = 1e-9  # a smaller relative rise of a rate is taken for rounding error


@dataclass(frozen=True)
class Cases:
    """What counts as infection in a model. All states are those that the user wrote, without stages.

    Attributes
    ----------
    states : tuple of str
        All states of the model.
    all_moves : tuple
        Every move that some rule makes.
    infected : tuple of str
        The states that spread the process, or lead to one that does.
    moves : tuple
        The moves that count as cases.
    uncounted : tuple
        The moves out of the first state that neighbours cause and that the default does not count, such as quarantine.
    """

    states: tuple[str, ...]
    all_moves: tuple[Move, ...]
    infected: tuple[str, ...]
    moves: tuple[Move, ...]
    uncounted: tuple[Move, ...] = ()

    @property
    def names(self) -> list[str]:
        """The moves that count as cases, written as in 'S->E'."""
        return [move_name(move) for move in self.moves]

    @cached_property
    def infections(self) -> tuple[Move, ...]:
        """The moves into an infected state from any other. They are the cases unless the user names others."""
        return _entering(self.all_moves, self.infected)

    @cached_property
    def affected(self) -> tuple[str, ...]:
        """The infected states, and those that follow them until a node is back in the first state."""
        return self._following(self.infected)

    @cached_property
    def counted(self) -> tuple[str, ...]:
        """The states that a node can be in after it was a case, until it is back in the first state."""
        return self._following([target for _, target in self.moves])

    @property
    def first_cases(self) -> list[str]:
        """The states in which a node that starts there has been a case already."""
        targets = {target for _, target in self.moves}
        return [state for state in self.counted if state in self.infected or state in targets]

    @cached_property
    def table(self) -> np.ndarray:
        """Whether each transition counts as a case, as source states by target states."""
        return np.array([[(source, target) in self.moves for target in self.states] for source in self.states])

    @cached_property
    def is_once(self) -> bool:
        """Whether no node can be a case twice."""
        return self.happen_once(self.moves)

    def happen_once(self, moves: Sequence[Move]) -> bool:
        """Return whether no node can make more than one of these moves."""
        return _reached([target for _, target in moves], self.all_moves).isdisjoint(source for source, _ in moves)

    @property
    def are_told_by_totals(self) -> bool:
        """Whether the number of cases so far is the growth of the `counted` states, which no other move enters."""
        return self.is_once and set(_entering(self.all_moves, self.counted)) == set(self.moves)

    def notify_of_uncounted(self) -> None:
        """Say which moves might be infections that the default leaves out, as into a state that infects nobody."""
        if self.uncounted:
            notify(
                f"neighbours also cause {listing(map(move_name, self.uncounted))}, which leads to no infectious state "
                f"and is not counted as a case; {Option('cases')} names the moves to count."
            )

    def _following(self, states: Iterable[str]) -> tuple[str, ...]:
        reached = _reached(states, [move for move in self.all_moves if move[1] != self.states[0]])
        return tuple(state for state in self.states if state in reached)


def move_name(move: Move) -> str:
    """Return the name that a move has in tables and options, such as 'S->I'."""
    return f"{move[0]}->{move[1]}"


def find_cases(
    states: tuple[str, ...], rules: Sequence[Rule], settings: Sequence[Mapping[str, float]], named: Sequence[Move]
) -> Cases:
    """Work out the infected states from the rules, at each setting of the parameters and at typical values.

    The cases are the `named` moves, or else the moves into an infected state from any other. Where nothing spreads,
    they are the moves out of the first state.
    """
    first = states[0]
    all_moves = tuple(dict.fromkeys((rule.source, rule.target) for rule in rules))
    settings = [*settings, {name: np.copysign(_TYPICAL_VALUE, value) for name, value in settings[0].items()}]
    raised_by = [((rule.source, rule.target), _raising(rule.rate, states, settings)) for rule in rules]
    caused = {move for move, raising in raised_by if raising}
    # A move that neighbours cause too is an infection from outside, so its source is susceptible and not latent.
    # Nor is a state latent that the first state enters by itself, as by vaccination.
    spontaneous = [move for move in all_moves if move not in caused]
    unexposed = {first, *(target for source, target in spontaneous if source == first)}
    backwards = [(target, source) for source, target in spontaneous if source not in unexposed]
    infected = _reached({state for _, raising in raised_by for state in raising}, backwards)
    if named:  # a second thing that spreads, such as a habit of vaccination, is then no infection
        targets = {target for _, target in named}
        around_named = _reached(_reached(targets, backwards), [move for move in all_moves if move[1] != first])
        infected = (infected & around_named) or targets - {first}
    elif not infected:
        infected = {target for source, target in all_moves if source == first}
    moves = tuple(dict.fromkeys(named)) or _entering(all_moves, infected)
    uncounted = tuple(move for move in all_moves if move in caused and move[0] == first and move not in moves)
    infected_in_order = tuple(state for state in states if state in infected)
    return Cases(states, all_moves, infected_in_order, moves, () if named else uncounted)


def _raising(rate: sympy.Expr, states: tuple[str, ...], settings: Sequence[Mapping[str, float]]) -> set[str]:
    """Return the states in which a neighbour, in place of one in the first state, raises the rate.

    A state that only matters beside others, as the quarantined do in I / (S + I), is left out, unless no state raises
    the rate alone.
    """
    symbols = {symbol.name: split_name(symbol.name) for symbol in rate.free_symbols}
    counts = {name: parts for name, parts in symbols.items() if parts[0] in (*states, "k")}
    if not counts:
        return set()
    named = {state for state, _ in counts.values()}
    candidates = [state for state in states[1:] if state in named or states[0] in named]

    def is_raised(state: str, around: Mapping[str, np.ndarray]) -> bool:
        after = {**around, state: around.get(state, 0) + 1.0, states[0]: around[states[0]] - 1.0}
        for layer in {layer for _, layer in counts.values()}:  # all neighbours are in this layer
            inputs = [
                {
                    name: neighbourhood.get(counted, 0.0) if counted_layer in (None, layer) else 0.0
                    for name, (counted, counted_layer) in counts.items()
                }
                for neighbourhood in (around, after)
            ]
            for setting in settings:
                low, high = (Evaluator({**setting, **values})(rate) for values in inputs)
                if np.any(high > low + _ROUNDING * np.abs(np.nan_to_num(low))):
                    return True
        return False

    degrees = np.repeat(_PROBED_DEGREES, _PROBED_DEGREES)
    in_state = np.concatenate([np.arange(degree) for degree in _PROBED_DEGREES])
    raising_alone = {
        state
        for state in candidates
        if is_raised(state, {"k": degrees, states[0]: degrees - in_state, state: in_state})
    }
    if raising_alone:
        return raising_alone
    mixed = np.random.default_rng(0).integers(0, 4, (len(states), _MIXED_PROBES))
    mixed[0] += 1
    return {state for state in candidates if is_raised(state, dict(zip(states, mixed)) | {"k": mixed.sum(axis=0)})}


def _entering(moves: Iterable[Move], states: Collection[str]) -> tuple[Move, ...]:
    return tuple(move for move in moves if move[1] in states and move[0] not in states)


def _reached(states: Iterable[str], moves: Sequence[Move]) -> set[str]:
    reached = set(states)
    while more := {target for source, target in moves if source in reached} - reached:
        reached |= more
    return reached
