"""A stochastic file that draws its own start, by reactions far faster than any of the model's.

The file first compares its species with the start that it lists. If they have been edited, nothing is drawn.
"""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import sympy

from .._crn.names import Namer, identifier_parts
from .._crn.reaction_network import Parameter, Reaction, Reduction, Species
from .._crn.start import BlockDraw, Mixture
from .._errors import Net2crnError
from .._messages import Option

_FAIR_COUNT = 25  # for each block; from here on, the draw hardly varies beside the process
_MOST_LABELLINGS = 64  # each possible start adds a reaction to the file
# The draw outruns the process, but by no more than this, as COPASI cannot invert a much stiffer Jacobian.
_FASTER_THAN_A_NODE = 1e8
_FASTER_THAN_ALL_NODES = 1e5
_CHECK_FASTER = 1e3  # as an ODE, the check must be over before the draw has moved the species that it reads
_SHARPNESS = 1e3  # an edit by a fifth of a node leaves a chance of exp(-40) that the draw runs


def as_exported(crn: Reduction) -> Reduction:
    """Return the reaction network with the start that a stochastic file will have."""
    distribution = crn.start
    if isinstance(distribution, Mixture):
        if len(np.unique(distribution.vectors, axis=0)) <= _MOST_LABELLINGS:
            return crn
        chosen = np.random.default_rng(0).permutation(len(distribution.vectors))[:_MOST_LABELLINGS]
        return replace(crn, start=Mixture(distribution.vectors[chosen], False))
    if distribution is None:
        return crn
    if distribution.drawn is None:
        raise Net2crnError(
            "a stochastic file has one initial vector, or draws given counts, so it cannot hold the uniform start. "
            f"Give {Option('initial')} a count, such as "
            f"{crn.states[-1]}={max(crn.population.nodes // len(crn.states), 1)}."
        )
    if min(count for count in distribution.drawn if count) < _FAIR_COUNT * np.count_nonzero(distribution.free):
        return crn
    return replace(crn, start=None).with_start_note("shared among the blocks by largest remainder")


def self_drawing(crn: Reduction) -> Reduction:
    """Return the same process with one initial vector, and fast reactions that draw the random start."""
    if crn.start is None:
        return crn
    namer = Namer(crn.ids)
    fastest_rate = crn.population.fastest_rate or 1
    lead = max(_FASTER_THAN_A_NODE, _FASTER_THAN_ALL_NODES * crn.population.nodes)
    speed = Parameter(namer("draw_speed"), "draw speed", float(f"{lead * fastest_rate:.0e}"))
    factor = Parameter(namer("draw_check_factor"), "draw check factor", _CHECK_FASTER)
    sharpness = Parameter(namer("draw_check_sharpness"), "draw check sharpness", _SHARPNESS)
    clearing = Parameter(namer("draw_clear_rate"), "draw clear rate", float(f"{fastest_rate:.0e}"))
    token = namer("undrawn")
    fast = sympy.Symbol(speed.id)
    distribution = crn.start
    draw = (
        _draw_from_mixture(crn, distribution, fast, namer)
        if isinstance(distribution, Mixture)
        else _draw_without_replacement(crn, distribution, fast, namer)
    )

    distance = sympy.Add(*((sympy.Symbol(species.id) - int(species.initial)) ** 2 for species in draw.moved))
    is_unedited = sympy.exp(-sympy.Symbol(sharpness.id) * distance)  # 1 or 0 for whole counts, with no piecewise
    checking = sympy.Symbol(factor.id) * fast * sympy.Symbol(token)
    supplies = tuple((name, count) for name, count in draw.supplies.items() if count)
    choices = (
        Reaction(namer("draw_begin"), ((token, -1), *supplies), checking * is_unedited),
        Reaction(namer("draw_skip"), ((token, -1),), checking * (1 - is_unedited)),
    )
    starts = {token: 1.0} | dict.fromkeys(draw.supplies, 0.0)
    fading = (  # far too slow to disturb the draw; without them, the Jacobian would be singular
        Reaction(namer(f"draw_clear_{name}"), ((name, -1),), sympy.Symbol(clearing.id) * sympy.Symbol(name))
        for name in starts
    )
    drawing = replace(
        crn,
        start=None,
        species=(*crn.species, *(Species(name, name, count, 0.0) for name, count in starts.items())),
        parameters=(*crn.parameters, speed, factor, sharpness, clearing),
        reactions=(*crn.reactions, *choices, *draw.reactions, *fading),
    )
    note = (
        "the species start from one such placement, with the right totals, and the reactions draw_* replace it by "
        "a fresh one an instant after time 0. If you change the start of a species, nothing is drawn, and every "
        f"species starts as typed. To start from the listed placement itself, set {token} to 0"
    )
    if crn.traits.counts_edges:
        note += ". The counts of edges do not follow an edit of the nodes, so change them to match"
    return drawing.with_start_note(note)


def undrawn_species(crn: Reduction, drawing: Reduction) -> list[str]:
    """Return the ids of the tokens that `self_drawing` added. The draw is over when none is left."""
    added = drawing.species[len(crn.species) :]
    return [species.id for species in added if species.id.startswith(("undrawn", "provisional"))]


class _StartDraw(NamedTuple):
    """The reactions that replace the listed start."""

    moved: tuple[Species, ...]  # the model's species that the draw decides
    supplies: dict[str, int]  # the draw's own species, with their counts when it begins
    reactions: list[Reaction]


class _Pool(NamedTuple):
    """The nodes of one block and state that the draw may still pick."""

    state: int
    block: int
    species: str  # the species that counts them


def _draw_without_replacement(crn: Reduction, distribution: BlockDraw, speed: sympy.Symbol, namer: Namer) -> _StartDraw:
    """Take back each provisional case as a token, and let each token pick a node that none has picked yet.

    A token may pick a node whose own case is still provisional, and that case then becomes a token. So every pick
    is uniform over the nodes that are left, in whatever order the reactions fire: a draw without replacement.
    """
    assert distribution.drawn is not None
    ids = np.reshape([species.id for species in crn.node_species], distribution.fixed.shape).tolist()
    provisional = (
        np.reshape([species.initial for species in crn.node_species], distribution.fixed.shape) - distribution.fixed
    )
    supplies: dict[str, int] = {}

    def add(preferred_id: str, count: float) -> str:
        name = namer(preferred_id)
        supplies[name] = int(count)
        return name

    state_ids = identifier_parts(crn.states)
    tokens = {state: add(f"undrawn_{state_ids[state]}", 0) for state in range(1, len(ids)) if distribution.drawn[state]}
    free = {  # named nodes of the first state are not drawn
        block: add(f"free_{ids[0][block]}", provisional[0, block]) if distribution.fixed[0, block] else ids[0][block]
        for block in np.flatnonzero(distribution.free).tolist()
    }
    taken = [
        _Pool(state, block, add(f"provisional_{ids[state][block]}", provisional[state, block]))
        for state in tokens
        for block in np.flatnonzero(provisional[state]).tolist()
    ]

    def vacated(pool: _Pool) -> Counter[str]:
        change = Counter({pool.species: -1, ids[pool.state][pool.block]: -1})
        if pool.state:
            change[tokens[pool.state]] += 1
        return change

    reactions = []
    for pool in taken:
        change = vacated(pool)
        change.update({ids[0][pool.block]: 1, free[pool.block]: 1})
        name = namer(f"draw_back_{ids[pool.state][pool.block]}")
        reactions.append(Reaction(name, tuple(change.items()), speed * sympy.Symbol(pool.species)))
    for state, token in tokens.items():
        for pool in (*(_Pool(0, block, name) for block, name in free.items()), *taken):
            target = ids[state][pool.block]
            change = vacated(pool)
            change.update({token: -1, target: 1})
            name = namer(f"draw_{target}" + (f"_over_{state_ids[pool.state]}" if pool.state else ""))
            steps = tuple(item for item in change.items() if item[1])
            reactions.append(Reaction(name, steps, speed * sympy.Symbol(token) * sympy.Symbol(pool.species)))
    return _StartDraw(crn.node_species, supplies, reactions)


def _draw_from_mixture(crn: Reduction, distribution: Mixture, speed: sympy.Symbol, namer: Namer) -> _StartDraw:
    """Return reactions by which one token turns the listed counts into one of the mixture's vectors."""
    vectors, repeats = np.unique(distribution.vectors, axis=0, return_counts=True)
    moved = crn.species[: vectors.shape[1]]
    listed = [int(species.initial) for species in moved]
    token = namer("undrawn_labelling")
    reactions = [
        Reaction(
            namer(f"draw_{number}"),
            (
                (token, -1),
                *((species.id, step) for species, step in zip(crn.species, (vector - listed).tolist()) if step),
            ),
            int(repeat) * speed * sympy.Symbol(token),
        )
        for number, (vector, repeat) in enumerate(zip(vectors, repeats), 1)
    ]
    return _StartDraw(moved, {token: 1}, reactions)
