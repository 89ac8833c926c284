"""A least-squares problem in PEtab format 1, in only the forms that both pyPESTO and COPASI get right.

COPASI silently takes any noise for the plain normal one, so the scale is put into the observables and the data.
"""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import sympy

from .._crn.calibration import Ranges
from .._crn.names import Namer, identifier_part
from .._crn.reaction_network import Parameter, Reaction, Reduction, names_in
from .._errors import AccuracyWarning, LimitError, Net2crnError, notify, unknown
from .._messages import Option
from .._model.events import Event
from .._results.observations import REACH, ROOT_OFFSET, SCALES, Observations, counts_moves, parts_of
from .contents import Contents
from .document import Document, printable
from .events import PrintedEvent
from .sbml import sbml_text
from .zipped import zipped

MAX_COUNTED_ROWS = 1000  # each is an event, which libRoadRunner compiles

_FORMULAS = {"linear": "{}", "sqrt": f"sqrt({{}} + {ROOT_OFFSET:f})", "log": "ln({} + 1)"}
_CONDITION = "outbreak"
_PROBLEM = """\
format_version: 1
parameter_file: parameters.tsv
problems:
  - sbml_files: [model.xml]
    condition_files: [conditions.tsv]
    observable_files: [observables.tsv]
    measurement_files: [measurements.tsv]
"""


def observed_moves(data: Observations) -> list[str]:
    """Return the names of the columns that count transitions, such as 'S->I'."""
    return [name for name in data.columns if counts_moves(name)]


def with_parameters(crn: Reduction, values: Mapping[str, float]) -> Reduction:
    """Return the reaction network with those of these parameters that it lacks."""
    namer = Namer(crn.ids)
    known = {parameter.source for parameter in crn.parameters}
    new = [Parameter(namer(name), name, value, source=name) for name, value in values.items() if name not in known]
    return replace(crn, parameters=(*crn.parameters, *new))


def with_head_start(crn: Reduction, head_start: str | float, delay: float) -> Reduction:
    """Return the reaction network on a clock where the data begin at `delay`.

    A measurement's time cannot be estimated. So if the head start is a parameter, every reaction waits for an event
    that fires that long before the delay.
    """
    events = tuple(event.delayed(delay) for event in crn.events)
    if not isinstance(head_start, str):
        return replace(crn, events=events)
    begun = Parameter(Namer(crn.ids)("begun"), "begun", 0.0)
    span = sympy.Symbol(next(parameter.id for parameter in crn.parameters if parameter.source == head_start))
    return replace(
        crn,
        parameters=(*crn.parameters, begun),
        reactions=tuple(
            Reaction(reaction.id, reaction.change, sympy.Symbol(begun.id) * reaction.rate) for reaction in crn.reactions
        ),
        events=(Event("the process begins", ((begun.id, sympy.S.One),), delay - span), *events),
        shorthand=None,
    )


def parameter_rows(crn: Reduction, names: Sequence[str], observing: Ranges) -> list[tuple[object, ...]]:
    """Return the rows of PEtab's parameter table. The parameters of the observation come with their own bounds."""
    known = {parameter.source: parameter for parameter in crn.parameters if parameter.source}
    formulas = [reaction.rate for reaction in crn.reactions] + [
        part for event in crn.events for part in event.expressions
    ]
    used = set().union(*map(names_in, formulas))
    rows: list[tuple[object, ...]] = []
    for name in names:
        if name not in known and name in crn.population.model.parameters:
            raise Net2crnError(
                f"{Option('estimate')} {name}: it stands in a comparison, so the reactions hold it fixed."
            )
        if name not in known:
            raise unknown("parameter", name, known, str(Option("estimate")))
        parameter = known[name]
        if parameter.id not in used and name not in observing:
            raise Net2crnError(f"{Option('estimate')} {name}: nothing in the model depends on it; leave it out.")
        if parameter.value <= 0:
            raise Net2crnError(
                f"{Option('estimate')} {name}: a log scale cannot start from {parameter.value:g}; "
                f"{Option('set')} it above 0."
            )
        low, high = observing.get(name) or _bounds(crn, name, parameter.value)
        rows.append((parameter.id, name, "log10", low, high, min(max(parameter.value, low), high), 1))
    return rows


def _bounds(crn: Reduction, name: str, value: float) -> tuple[float, float]:
    low = value / REACH
    high = value * REACH
    if crn.calibration and name in crn.calibration.ranges:
        low, high = crn.calibration.ranges[name]
        if low == high:
            raise Net2crnError(
                f"{Option('estimate')} {name}: its range holds it at {low:g}; widen {Option('range')} {name}."
            )
        low = low or min(value, high) / REACH
    elif crn.calibration:
        notify(
            f"the calibration sampled {name} at {value:g} only, so it may not hold at the estimate; "
            f"reduce with a range for {name}.",
            AccuracyWarning,
        )
    return float(f"{low:.15g}"), float(f"{high:.15g}")


def petab_archive(contents: Contents) -> bytes:
    """Return a zip archive of the PEtab problem that fits the model to the data.

    The reaction network must have counters if the data hold transitions.
    """
    crn = contents.crn
    document = contents.document
    estimation = contents.estimation
    assert estimation is not None
    namer = Namer((*crn.ids, *document.ids))
    data = estimation.data
    scale = estimation.scale
    document, latest = _with_latest_moves(crn, document, data, estimation.delay, namer)
    reported = "{}" if estimation.reporting == 1 else f"{estimation.reporting} * ({{}})"
    # A count of moves is read between the event that stores it and the next, whichever a tool does first at a tie.
    spans = np.diff(data.times, prepend=0)
    read_times = data.times + np.r_[spans[1:], spans[-1]] / 2
    observables = []
    measurements = []
    for name, counts in data.columns.items():
        rows = ~np.isnan(counts)
        if name in latest and not (data.is_cumulative and estimation.delay > 0):
            rows &= data.times > 0
        if not rows.any():
            continue
        observable = namer(f"observed_{_as_identifier(name)}")
        count = reported.format(latest.get(name) or " + ".join(_species_of(name, crn, document)))
        observables.append((observable, _FORMULAS[scale].format(count), 1))
        times = (read_times if name in latest else data.times)[rows] + estimation.delay
        measurements += [
            (observable, _CONDITION, value, time)
            for value, time in zip(SCALES[scale](counts[rows]).tolist(), times.tolist())
        ]
    # COPASI finds a parameter by its name, and estimates a new, idle one if that is not the id.
    document = replace(
        document, parameters=tuple(replace(parameter, name=parameter.id) for parameter in document.parameters)
    )
    return zipped(
        {
            "problem.yaml": _PROBLEM,
            "model.xml": sbml_text(document),
            "conditions.tsv": _table("conditionId", [(_CONDITION,)]),
            "observables.tsv": _table("observableId observableFormula noiseFormula", observables),
            "measurements.tsv": _table("observableId simulationConditionId measurement time", measurements),
            "parameters.tsv": _table(
                "parameterId parameterName parameterScale lowerBound upperBound nominalValue estimate",
                estimation.parameters,
            ),
        }
    )


def _species_of(column: str, crn: Reduction, document: Document) -> list[str]:
    """Return the ids of the species that a column of states adds up."""
    block_of = {species.id: species.block for species in crn.node_species}
    return [
        species
        for state, group in parts_of(column)
        for species in document.states[state]
        if group in (None, block_of[species])
    ]


def _with_latest_moves(
    crn: Reduction, document: Document, data: Observations, delay: float, namer: Namer
) -> tuple[Document, dict[str, str]]:
    """Return the document with an event at each row that stores the moves since the row before, and their ids.

    The events are needed because an observable sees one time only.
    """
    moves = observed_moves(data)
    times = (data.times[data.times > 0] + delay).tolist()
    if delay > 0 and (data.times[0] == 0 or not data.is_cumulative):  # the next row leaves out the moves before time 0
        times = [delay, *times]
    if not moves:
        return document, {}
    if len(times) > MAX_COUNTED_ROWS:
        raise LimitError(f"{data.name}: PEtab takes moves in up to {MAX_COUNTED_ROWS:,} rows; add up adjacent rows.")
    names = [f"{source}->{target}" for source, target in crn.population.model.moves]
    counters = np.reshape([species.id for species in crn.species[-crn.counters :]], (len(names), -1))
    latest: dict[str, str] = {}
    sets: dict[str, str] = {}
    for move in moves:
        total = " + ".join(
            counter
            for name, group in parts_of(move)
            for block, counter in zip(crn.blocks, counters[names.index(name)])
            if group in (None, block)
        )
        latest[move] = namer(f"latest_{_as_identifier(move)}")
        earlier = namer(f"earlier_{_as_identifier(move)}")
        sets |= {latest[move]: f"{total} - {earlier}", earlier: total}
    events = [
        PrintedEvent(namer(f"row_{row}"), f"time >= {time!r} dimensionless", "0 dimensionless", sets)
        for row, time in enumerate(times, 1)
    ]
    memory = [Parameter(name, name, 0.0, 1) for name in sets]
    return replace(document, events=(*document.events, *events), memory=(*document.memory, *memory)), latest


def _as_identifier(column: str) -> str:
    parts = []
    for name, group in parts_of(column):
        suffix = "" if group is None else f"_in_{identifier_part(group)}"
        parts.append(name.replace("->", "_to_") + suffix)
    return "_and_".join(parts)


def _table(headings: str, rows: Iterable[Sequence[object]]) -> str:
    """Return a TSV table. Tabs and line breaks in a cell are escaped, as not every reader takes them in quotes."""
    text = io.StringIO()
    lines = ([printable(str(cell)) for cell in row] for row in (headings.split(), *rows))
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(lines)
    return text.getvalue()
