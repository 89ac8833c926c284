"""From the options that describe a start, such as 'I=1,V=10% by degree', to its distribution."""

import numbers
import re
from collections.abc import Callable, Hashable, Iterable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from .._errors import Net2crnError, listing, notify, shorten, unknown
from .._messages import Option
from .._model.model import ResolvedModel, flat_values
from .._model.rate_parser import NAME, split_name
from .census import NodesNeeded
from .network import SparseNetwork
from .partition import Partition
from .ranking import Ranking
from .scenario import check_group
from .shares import apportioned, rounded
from .start import UNPLACED, RankedDraw, Start

Initial = Mapping[str, Any] | str | None
InitialNodes = Mapping[str, Iterable[Hashable]] | None
Rankings = Callable[[str], Ranking]

_NAMED_AMOUNT = re.compile(rf"({NAME})\s*(%?)")


def resolve_start(
    network: SparseNetwork,
    model: ResolvedModel,
    initial: Initial,
    initial_nodes: InitialNodes,
    groups: Partition | None,
    rankings: Rankings,
) -> Start:
    """Return the start that the options describe, with the model's own as the default."""
    states = model.states
    if initial_nodes:
        _need_nodes(network, "a start by name")
    fixed, named = _named_nodes(network, states, initial_nodes or {})
    unbuilt = network.people - network.nodes
    if initial is None:
        initial = {} if initial_nodes else model.initial
    if isinstance(initial, str):
        if initial.strip().lower() == "uniform":
            if initial_nodes:
                raise Net2crnError(f"the uniform start covers every node, so it takes no {Option('initial_nodes')}.")
            _need_nodes(network, "the uniform start")
            return Start(fixed, (0,) * len(states), True, "uniform")
        initial = split_counts(initial)
    if not isinstance(initial, Mapping):
        raise Net2crnError(f"initial must be like {{'I': 3}}, 'I=5%' or 'uniform', not {initial!r}.")

    initial = flat_values(initial)
    kept = _first_cases(model, [*initial, *(initial_nodes or {})])
    if kept:
        kept_text = ", ".join(f"{state}={amount}" for state, amount in kept.items())
        state = next(iter(kept))
        notify(f"the given start has nobody infected, so it keeps the model's {kept_text}; {state}=0 drops that.")
    parameters = tuple(sorted(names_in_start(initial | kept)))
    initial = {key: valued_amount(key, amount, model) for key, amount in initial.items()}
    kept = {key: valued_amount(key, amount, model) for key, amount in kept.items()}
    # Percentages are rounded one by one, so with the first state they may miss the total by a node each.
    slack = sum(_share(amount) is not None for key, amount in initial.items() if "[" not in key)
    initial = _with_fitting_shares(initial, states[0], fixed, unbuilt, groups)
    by_rank = {key: part.pop(key) for part in (initial, kept) for key in list(part) if split_amount(part[key])[1]}
    if by_rank:
        _need_nodes(network, "a start by rank")
    by_group = {key: part.pop(key) for part in (initial, kept) for key in list(part) if "[" in key}
    in_groups, group_texts = _group_draws(by_group, states, fixed, groups)
    ranked, ranked_texts = _ranked_draws(by_rank, states, fixed, groups, in_groups, rankings)
    drawn = [0] * len(states)
    named = named + group_texts + ranked_texts
    for state, amount in initial.items():
        if state not in states:
            raise unknown("state", state, states, str(Option("initial")))
        drawn[states.index(state)] = count_of(state, amount, network.people)
    unplaced = int((fixed == UNPLACED).sum()) + unbuilt - sum(sum(counts[1:]) for _, counts in in_groups)
    placed = sum(drawn[1:])
    unplaced -= sum(draw.count for draw in ranked)
    if states[0] in initial and abs(sum(drawn) - unplaced) > slack:
        raise Net2crnError(
            f"{Option('initial')} places {sum(drawn):,} of {unplaced:,} nodes. Leave out {states[0]}, which takes the "
            "rest."
        )
    for state, amount in kept.items():
        drawn[states.index(state)] = max(min(count_of(state, amount, network.people), unplaced - placed), 0)
        placed = sum(drawn[1:])
    if placed > unplaced:
        raise Net2crnError(
            f"{Option('initial')} asks for {placed:,} nodes, but there are only {unplaced:,} to draw from."
        )
    drawn[0] = unplaced - placed

    parts = named + [f"{count} in {state} at random" for state, count in zip(states[1:], drawn[1:]) if count]
    text = ", ".join([*parts, f"the rest in {states[0]}"]) if parts else f"every node in {states[0]}"
    if np.count_nonzero(drawn) == 1 and not (in_groups or ranked or unbuilt):  # nothing is left to chance
        fixed[fixed == UNPLACED] = int(np.argmax(drawn))
        drawn = [0] * len(states)
    return Start(fixed, tuple(drawn), False, text, in_groups, ranked, parameters)


def _need_nodes(network: SparseNetwork, start: str) -> None:
    if network.is_stand_in:
        raise NodesNeeded(f"{start} needs every person of {network.name}. Reduce again with this start.")


def _with_fitting_shares(
    amounts: Mapping[str, object], first_state: str, fixed: np.ndarray, unbuilt: int, groups: Partition | None
) -> dict[str, object]:
    """Return the amounts, with counts for percentages that rounding alone would make overfill or miss the whole.

    Each group is settled first, and then the network.
    """
    labels = {key: split_name(key)[1] for key in amounts if split_name(key)[0] != first_state}
    members: dict[str | None, tuple[np.ndarray, int]] = {None: (np.ones(len(fixed), dtype=bool), len(fixed) + unbuilt)}
    for label in labels.values():
        if label is not None:
            group = check_group(label, groups)
            assert groups is not None
            members[label] = groups.block_of == group, int(groups.people[group])
    exact = dict[str, Fraction]()
    counts = dict[str, int]()
    settled = dict(amounts)
    for label, (is_member, nodes) in reversed(members.items()):
        sizes = {key: split_amount(amounts[key])[0] for key in labels if labels[key] == label}
        unplaced = nodes - int((fixed[is_member] != UNPLACED).sum())
        shares = {key: share * nodes for key, size in sizes.items() if (share := _share(size)) is not None}
        counts |= {key: count_of(key, size, nodes) for key, size in sizes.items()}
        exact |= {key: shares.get(key, Fraction(counts[key])) for key in sizes}
        inside = list(labels if label is None else sizes)
        asked = sum(exact[key] for key in inside)
        if asked == unplaced or asked < unplaced < sum(counts[key] for key in inside):
            room = unplaced - sum(counts[key] for key in inside if key not in shares)
            for key, count in apportioned(shares, room).items():
                ranking = split_amount(amounts[key])[1]
                counts[key] = count
                settled[key] = f"{count} by {ranking}" if ranking else count
    return settled


def split_amount(amount: object) -> tuple[object, str | None]:
    """Return an amount such as '10% by degree' as its size, and the name of its ranking if it has one."""
    if not isinstance(amount, str):
        return amount, None
    size, *ranking = re.split(r"\s+by\s+", amount.strip(), maxsplit=1)
    return size, ranking[0] if ranking else None


def names_in_start(initial: Initial) -> set[str]:
    """Return the parameters that give the size of a start, as coverage does in V=coverage%."""
    if isinstance(initial, str):
        initial = split_counts(initial) if "=" in initial else {}
    sizes = (
        (split_amount(amount)[0] for amount in flat_values(initial).values()) if isinstance(initial, Mapping) else ()
    )
    return {match[1] for size in sizes if isinstance(size, str) and (match := _NAMED_AMOUNT.fullmatch(size))}


def check_amount(state: str, amount: object) -> None:
    """Refuse an amount that is no count, percentage or parameter."""
    if not names_in_start({state: amount}):
        count_of(state, split_amount(amount)[0], 1)


def valued_amount(state: str, amount: object, model: ResolvedModel) -> object:
    """Return the amount with a parameter replaced by its value."""
    size, ranking = split_amount(amount)
    match = _NAMED_AMOUNT.fullmatch(size) if isinstance(size, str) else None
    if match is None:
        return amount
    if match[1] not in model.parameters:
        raise Net2crnError(
            f"the start {state}={shorten(match[0])} must be a count such as {state}=3, a percentage such as "
            f"{state}=5%, or a parameter with a value. {Option('set', match[1] + '=VALUE')} gives it one."
        )
    value = np.format_float_positional(model.parameters[match[1]], 12, trim="-")
    return f"{value}{match[2]}" + (f" by {ranking}" if ranking else "")


def _ranked_draws(
    amounts: Mapping[str, object],
    states: tuple[str, ...],
    fixed: np.ndarray,
    groups: Partition | None,
    in_groups: tuple[tuple[np.ndarray, tuple[int, ...]], ...],
    rankings: Rankings,
) -> tuple[tuple[RankedDraw, ...], list[str]]:
    """Return the ranked draws that involve chance, and the text of all. The others' nodes are entered in `fixed`."""
    draws = list[RankedDraw]()
    texts = []
    taken = [(nodes, sum(counts[1:])) for nodes, counts in in_groups]
    for key, amount in amounts.items():
        state, label = split_name(key)
        size, name = split_amount(amount)
        if state not in states[1:]:
            raise unknown("state for a ranking", state, states[1:], str(Option("initial")))
        is_member = np.ones(len(fixed), dtype=bool)
        if label is not None:
            group = check_group(label, groups)
            is_member = is_member if groups is None else groups.block_of == group
        count = count_of(key, size, int(is_member.sum()))
        nodes = np.flatnonzero(is_member & (fixed == UNPLACED))
        room = len(nodes) - sum(min(number, int(is_member[taken_nodes].sum())) for taken_nodes, number in taken)
        if count > room:
            raise Net2crnError(
                f"{Option('initial')} {key} asks for {count:,} nodes, but only {room:,} are sure to be left."
            )
        ranking = rankings(str(name))
        if count and (taken or ranking.has_ties(nodes, count)):
            draws.append(RankedDraw(states.index(state), count, nodes, ranking))
            taken.append((nodes, count))
        else:
            fixed[ranking.choose(nodes, count, np.random.default_rng(0))] = states.index(state)
        who = f"{count} of {label}" if label else str(count)
        texts.append(f"{who} in {state} by {name}")
    return tuple(draws), texts


def unranked(initial: Initial) -> Initial:
    """Return the start without the parts that are chosen by rank."""
    if isinstance(initial, str) and "=" in initial:
        initial = split_counts(initial)
    if not isinstance(initial, Mapping):
        return initial
    return {key: amount for key, amount in flat_values(initial).items() if not split_amount(amount)[1]}


def _first_cases(model: ResolvedModel, given: Iterable[str]) -> dict[str, object]:
    """Return the infected part of the model's own start, if the given one places only others, such as the immune."""
    named = {split_name(key)[0] for key in given}
    infected = model.cases.infected
    if not named or not named.isdisjoint([model.states[0], *infected]):
        return {}
    return {key: amount for key, amount in model.initial.items() if split_name(key)[0] in infected}


def _group_draws(
    amounts: Mapping[str, object], states: tuple[str, ...], fixed: np.ndarray, groups: Partition | None
) -> tuple[tuple[tuple[np.ndarray, tuple[int, ...]], ...], list[str]]:
    """Return each group's unplaced nodes with the number that each state gets, and the text of each amount."""
    counts: dict[int, list[int]] = {}
    texts = []
    for key, amount in amounts.items():
        state, label = split_name(key)
        if state not in states[1:]:
            raise unknown("state for a group", state, states[1:], str(Option("initial")))
        group = check_group(str(label), groups)
        assert groups is not None
        count = count_of(key, amount, int(groups.people[group]))
        counts.setdefault(group, [0] * len(states))[states.index(state)] = count
        texts.append(f"{count} of {label} in {state} at random")
    draws = []
    for group, by_state in counts.items():
        assert groups is not None
        nodes = np.flatnonzero((groups.block_of == group) & (fixed == UNPLACED))
        room = len(nodes) + int(groups.people[group] - groups.sizes[group])
        if sum(by_state) > room:
            raise Net2crnError(
                f"{Option('initial')} asks for {sum(by_state):,} nodes of {groups.labels[group]}, of only {room:,}."
            )
        if room > 0:
            draws.append((nodes, (room - sum(by_state), *by_state[1:])))
    return tuple(draws), texts


def count_of(state: str, amount: object, nodes: int) -> int:
    """Return the number of nodes that a count or a percentage stands for.

    A percentage is rounded to the nearest node, but a positive one gives at least one.
    """
    if isinstance(amount, numbers.Real) and not isinstance(amount, bool) and float(amount).is_integer():
        amount = int(float(amount))
    text = str(amount).strip()
    if re.fullmatch(r"[0-9]{1,18}", text):
        return int(text)
    if (share := _share(text)) is not None:
        return rounded(share * nodes)
    raise Net2crnError(
        f"the start {state}={shorten(text)} must be a count such as {state}=3, "
        f"or a percentage up to 100 such as {state}=5%."
    )


def _share(amount: object) -> Fraction | None:
    """Return a percentage up to 100 as a fraction, and None for anything else."""
    match = re.fullmatch(r"([0-9]{1,3}(?:\.[0-9]{0,18})?|\.[0-9]{1,18})\s*%", str(amount).strip())
    return Fraction(match[1]) / 100 if match and Fraction(match[1]) <= 100 else None


def split_counts(text: str) -> dict[str, int | str]:
    """Return the amount of each state in a text such as 'I=1,V=10%'."""
    counts: dict[str, int | str] = {}
    for item in text.split(","):
        state, equals, amount = (part.strip() for part in item.partition("="))
        if not equals:
            raise Net2crnError(f"{Option('initial')} {shorten(text)}: write it like I=3, I=5% or uniform.")
        if state in counts:
            raise Net2crnError(f"{Option('initial')} gives the state {state} twice.")
        counts[state] = amount
    return counts


def _named_nodes(
    network: SparseNetwork, states: tuple[str, ...], initial_nodes: Mapping[str, Iterable[Hashable]]
) -> tuple[np.ndarray, list[str]]:
    """Return each node's state, which is UNPLACED unless the node is named, and a text for each state."""
    if not isinstance(initial_nodes, Mapping):
        raise Net2crnError(f"initial_nodes must be like {{'I': ['a', 'b']}}, not {initial_nodes!r}.")
    fixed = np.full(network.nodes, UNPLACED)
    parts = []
    for state, labels in initial_nodes.items():
        if state not in states:
            raise unknown("state", state, states, str(Option("initial_nodes")))
        if isinstance(labels, str) or not isinstance(labels, Iterable):
            labels = [labels]
        nodes = sorted({network.locate(label) for label in labels})
        for node in nodes:
            if fixed[node] != UNPLACED:
                raise Net2crnError(
                    f"the node {network.labels[node]!r} cannot start in both {states[fixed[node]]} and {state}."
                )
        fixed[nodes] = states.index(state)
        parts.append(f"nodes {listing((network.labels[node] for node in nodes), 50)} in {state}")
    return fixed, parts
