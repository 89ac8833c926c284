"""Species that count the moves of nodes, for incidence."""

from dataclasses import replace

from .names import Namer, identifier_parts
from .reaction_network import Reaction, Reduction, Species


def with_counters(crn: Reduction) -> Reduction:
    """Return the reaction network with a species that counts each transition in each block.

    The counters follow all other species, ordered by transition and then by block.
    """
    namer = Namer(crn.ids)
    nodes = {species.id: species for species in crn.node_species}
    model = crn.population.model
    shown = {stage: model.shown_states[place] for stage, place in zip(model.states, model.fold)}
    state_ids = dict(zip(model.shown_states, identifier_parts(model.shown_states)))
    counters = {
        (source, target, block): Species(
            namer(f"count_{state_ids[source]}_to_{state_ids[target]}_{block_id}"),
            f"{source}->{target} in {block}",
            0.0,
            0.0,
        )
        for source, target in model.moves
        for block, block_id in zip(crn.blocks, identifier_parts(crn.blocks))
    }

    def counted(reaction: Reaction) -> Reaction:
        ends = {step: nodes[name] for name, step in reaction.change if name in nodes}
        if not ends:
            return reaction
        source = ends[-1]
        target = ends[1]
        counter = counters.get((shown[str(source.state)], shown[str(target.state)], str(target.block)))
        return reaction if counter is None else replace(reaction, change=(*reaction.change, (counter.id, 1)))

    species = (*crn.species, *counters.values())
    return replace(crn, species=species, reactions=tuple(map(counted, crn.reactions)), counters=len(counters))
