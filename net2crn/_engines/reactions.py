"""Hand a reaction network to an engine in its exported form."""

from dataclasses import replace

import numpy as np
import sympy

from .._crn.method import Method
from .._crn.names import Namer
from .._crn.reaction_network import Reduction
from .._export.document import reaction_document
from .._export.sbml import sbml_text
from .._model.evaluate import substitute
from .._model.events import reread_parameters
from .._results.grid import Grid
from .catalogue import Engine
from .job import EngineJob, Laws
from .paths import PathJob
from .switches import Switches


def with_first_values(crn: Reduction) -> Reduction:
    """Return the reaction network in which relative events read copies of the parameters, which nothing changes."""
    reread = reread_parameters(crn.events)
    if not reread:
        return crn
    namer = Namer(crn.ids)
    copies = {
        parameter.id: replace(parameter, id=namer(f"{parameter.id}_first"))
        for parameter in crn.parameters
        if parameter.id in reread
    }
    symbols = {sympy.Symbol(name): sympy.Symbol(copy.id) for name, copy in copies.items()}
    events = tuple(
        replace(event, sets=tuple((name, substitute(value, symbols)) for name, value in event.sets))
        for event in crn.events
    )
    return replace(crn, parameters=(*crn.parameters, *copies.values()), events=events)


def reaction_job(crn: Reduction, method: Method, engine: Engine, grid: Grid) -> EngineJob:
    """Return the job that runs the reaction network on the grid, or refuse events that it could not follow."""
    crn = with_first_values(crn)
    is_sampled = method.kind.is_sampled
    method.check_events(crn.events)
    engine.check_events(crn.events)
    if hasattr(engine.adapter, "notify_of"):
        engine.adapter.notify_of(method)
    as_paths = any(event.needs_timer for event in crn.events)  # `Paths` then applies all the events
    document = reaction_document(replace(crn, events=()) if as_paths else crn, is_sampled, in_segments=True)
    sbml = sbml_text(document) if engine.reads_sbml else ""
    outputs = tuple(species.id for species in crn.species)
    start_distribution = crn.start if is_sampled else None
    shown_places = crn.shown_places if is_sampled else None
    laws = None
    if not engine.reads_sbml:
        laws = Laws({species.id: species.initial for species in crn.species}, crn.values, crn.reactions)
    if not crn.events:
        return EngineJob(engine, method.name, sbml, outputs, grid.times, start_distribution, shown_places, laws=laws)
    schedule = crn.schedule
    flags = {flag.id: flag.value for flag in document.memory}
    initial = {species.id: species.value for species in document.species}
    start = initial | dict(zip(schedule.names, schedule.first)) | flags
    moving = np.flatnonzero(crn.changes[:, : len(crn.node_species)].any(axis=1))
    switches = Switches(schedule, crn.values, start, tuple(flags), tuple(moving.tolist()))
    shown_places = shown_places or list(range(len(outputs)))
    outputs = tuple(start) if flags else outputs
    job_class = PathJob if as_paths else EngineJob
    return job_class(
        engine, method.name, sbml, outputs, grid.times, start_distribution, shown_places, switches=switches, laws=laws
    )
