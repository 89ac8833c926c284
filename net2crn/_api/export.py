"""Hand a reaction network to other tools, as a file or as each tool's own object."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Unpack

from .._crn.counters import with_counters
from .._crn.method import METHODS, Method
from .._crn.reaction_network import Reduction
from .._errors import AccuracyWarning, LimitError, Net2crnError, choose, import_extra, listing, notify, whole_number
from .._export.contents import Contents
from .._export.document import Document, printable, reaction_document
from .._export.drawn_start import as_exported, self_drawing, undrawn_species
from .._export.formats import Format, all_suffixes, format_of
from .._export.mapping import mapping_content
from .._export.petab import observed_moves
from .._export.sbml import sbml_text
from .._export.ticks import with_events_ready
from .._export.totals import with_totals
from .._files import FilePath, check_destination, write_files
from .._fit.reporting import Setting
from .._messages import Option
from .._network.initial import Initial, InitialNodes
from .._network.process import input_files, process_of
from .._progress import stage
from .._public.face import inner
from .._public.reaction_network import ReactionNetwork
from .._read.counts.columns import Observe
from .._read.counts.times import DayZero
from .._read.models.events import Events
from .._read.tables.filters import Conditions
from .._results.calendar import Weeks
from .._results.grid import Grid
from .._solve.horizon import Horizon, Until, default_until
from .arguments import (
    ClosureName,
    ScaleName,
    Seed,
    Setup,
    seed_number,
)
from .clock import on_one_clock
from .data import DataSource
from .editing import with_edits
from .estimation import Estimate, reporting_of
from .options import EditKeywords
from .petab import estimation
from .signatures import with_options

if TYPE_CHECKING:
    from .._validate.check import CheckResult

_EXPORTABLE = [name for name, kind in METHODS.items() if kind.is_exportable]
_FEWEST_GENERATIONS = 0.25
_MOST_GENERATIONS = 1000  # the usual last time is kept if it spans so many


@stage("exporting")
def export(
    crn: ReactionNetwork,
    path: FilePath,
    *,
    set: Mapping[str, Any] | None = None,
    initial: Initial = None,
    initial_nodes: InitialNodes = None,
    at: Events = None,
    when: Events = None,
    mapping: FilePath | None = None,
    method: Literal["ssa", "ode", "lna", "moments"] | None = None,
    closure: ClosureName | None = None,
    order: int | None = None,
    until: Until | None = None,
    points: int = 101,
    seed: Seed = None,
    incidence: bool = False,
    totals: bool = False,
    check: bool = True,
    data: Any = None,
    estimate: Estimate | None = None,
    scale: ScaleName | None = None,
    reporting: Setting = None,
    head_start: Setting = None,
    day_zero: DayZero = None,
    observe: Observe = None,
    cumulative: bool = False,
    data_where: Conditions = None,
    weeks: Weeks = None,
) -> None:
    """Write a reaction network as a file, such as SBML (.xml), Antimony (.ant), LaTeX (.tex) or PEtab (.zip).

    ``net2crn export --help`` lists all the formats, among them the COMBINE archive (.omex) and code that stands
    alone, such as a Python module (.py).

    Parameters
    ----------
    crn : ReactionNetwork
    path : str or path
        Its extension chooses the format. It is written whole or not at all.
    set, initial, initial_nodes, at, when
        As for `reduce`. They change the model as an edit of the file would, with no new fit.
    mapping : str or path, optional
        A CSV file to write with the block of each node, which ``groups=`` reads back.
    method : {'ssa', 'ode', 'lna', 'moments'}, optional
        What the file is for. 'ssa' starts from whole counts, and 'ode' from expected values.
        The other two write equations for the means and covariances in place of the reactions.
    closure, order
        As for `simulate`.
    until, points, seed
        The time course of an archive, and of the check. By default it ends at 10, or where the
        reduction's tolerance was measured. If the unit of time makes 10 far too short or too long,
        it goes on until the process has ended or settled.
    incidence : bool
        Add species such as ``count_S_to_I_1``, which count each move in each block.
    totals : bool
        Add a species such as ``total_I`` for each state, over all blocks and stages.
    check : bool
        Compare the model quickly with the network, report its error, and record that in the file.
    data : path, data frame or mapping of columns, optional
        For PEtab: observed counts, with a column of times or dates and one for each state or move.
    estimate : str or list of str, optional
        For PEtab: the parameters to estimate.
    scale : {'linear', 'sqrt', 'log'}, optional
        For PEtab: the scale on which the squares are summed; linear by default.
    reporting, head_start, day_zero, observe, cumulative, data_where, weeks
        For PEtab: how the data were reported and how to read them, as for `fit`.
    """
    edits = Setup(set=set, initial=initial, initial_nodes=initial_nodes, at=at, when=when)
    target = check_destination(path, all_suffixes(), input_files(_reduction_of(crn)))
    file_format = format_of(target)
    counts = DataSource(
        data=data, day_zero=day_zero, observe=observe, cumulative=cumulative, data_where=data_where, weeks=weeks
    )
    observing = {"reporting": reporting, "head_start": head_start}
    file_format.check_data_options(target, counts.options | {"estimate": estimate, "scale": scale} | observing)
    clocked = on_one_clock(crn, None, edits, counts, reporting_of(**observing).head_start)
    counts = clocked.counts
    reduction = with_edits(_reduction_of(clocked.source), clocked.setup)
    chosen = _method_for_file(reduction, target, file_format, method, closure, order)
    file_format.check_model(target, reduction, totals)
    seed = whole_number("seed", seed_number(seed) or 0, 0)
    if mapping is not None and check_destination(mapping, inputs=input_files(reduction)).resolve() == target.resolve():
        raise Net2crnError(f"{target}: the model and the mapping need a file each.")

    observed = reduction
    fit = None
    if estimate is not None:
        observed, fit = estimation(reduction, target, counts, estimate, scale, **observing)
        asked_until = 0 if until is None else Horizon(until, (process_of(reduction),), seed).time
        until = max(float(fit.data.times[-1]) + fit.delay, asked_until)
        incidence = incidence or bool(observed_moves(fit.data))
        if mapping is not None:
            check_destination(mapping, inputs=filter(None, [fit.data.file]))
    if until is None:
        until = _until_for_file(reduction, seed, is_used=check or file_format.has_time_course)
    grid = Grid(Horizon(until, (process_of(reduction),), seed).time, points)
    reduction.warn_if_uncalibrated(grid.until)
    reduction = _for_file(reduction, chosen, grid.until)

    written = _with_observation(reduction, observed) if fit else reduction
    if incidence:
        written = with_counters(written)
    document = _document(
        written, chosen, file_format.has_time_course, grid.until, in_short=file_format.names_intermediates
    )
    if totals:
        document = with_totals(document)
    check_results = _check_results(reduction, chosen, grid, seed) if check else []
    if check_results:
        process_of(reduction).warn_of_times(grid.until)
        document = _with_error_record(document, reduction, check_results)

    files = {target: file_format.content(Contents(document, written, grid, seed, fit))}
    if mapping is not None:
        files[check_destination(mapping)] = mapping_content(reduction)
    write_files(files)
    if file_format.is_simulated:
        _warn_of_tools(document)
    if reduction.calibration:
        notify(f"the fitted law holds for {reduction.calibration.text}.")
    for check_result in check_results:
        check_result.tell()
        if check_result.unfinished:
            notify(check_result.unfinished, AccuracyWarning)


@with_options
def to_tellurium(crn: ReactionNetwork, **edits: Unpack[EditKeywords]) -> Any:
    """Return the reaction network as tellurium's RoadRunner object. It needs the 'tellurium' extra.

    The keywords `set`, `initial`, `initial_nodes`, `at` and `when` change the model, as for `export`.
    """
    tellurium = import_extra("tellurium", "tellurium")  # before libSBML, whose types it needs intact
    from .._engines.roadrunner import LOAD_LOCK

    sbml = sbml_text(_document_for_tool(_for_tool(crn, edits), ticks_fast=True))
    with LOAD_LOCK:
        return tellurium.loadSBMLModel(sbml)


@with_options
def to_gillespy2(crn: ReactionNetwork, **edits: Unpack[EditKeywords]) -> Any:
    """Return the reaction network as a `gillespy2.Model`, with discrete species unless it counts pairs.

    The keywords `set`, `initial`, `initial_nodes`, `at` and `when` change the model, as for `export`.
    """
    from .._engines.gillespy2 import load

    reduction = _for_tool(crn, edits)
    if reduction.events:
        raise Net2crnError(
            f"no solver of GillesPy2 runs {reduction.events[0].quoted} right. Use to_copasi or to_tellurium; "
            "for events at a time, simulate with engine='gillespy2' also works."
        )
    document = _document_for_tool(reduction)
    return load(sbml_text(document), document.is_stochastic)


@with_options
def to_copasi(crn: ReactionNetwork, **edits: Unpack[EditKeywords]) -> Any:
    """Return the reaction network as COPASI's data model, now basico's current one. It needs the 'copasi' extra.

    The keywords `set`, `initial`, `initial_nodes`, `at` and `when` change the model, as for `export`.
    """
    from .._engines.copasi import load

    return load(sbml_text(_document_for_tool(_for_tool(crn, edits))))


def _reduction_of(crn: ReactionNetwork) -> Reduction:
    if not isinstance(crn, ReactionNetwork):
        raise Net2crnError(f"expected the reaction network that reduce returns, not a {type(crn).__name__}.")
    return inner(crn)


def _for_tool(crn: ReactionNetwork, edits: EditKeywords) -> Reduction:
    reduction = with_edits(_reduction_of(crn), Setup(**edits))
    reduction.warn_if_uncalibrated(0)  # the tool chooses the horizon
    return reduction


def _method(crn: Reduction, method: str | None = None, closure: str | None = None, order: int | None = None) -> Method:
    return Method.of(method and choose("method", method, _EXPORTABLE), closure, order, crn.traits.has_noise)


def _method_for_file(
    crn: Reduction, target: Path, file_format: Format, method: str | None, closure: str | None, order: int | None
) -> Method:
    """Return the method that the options choose, if the format can express it."""
    if method is None and "ssa" not in file_format.methods:
        method = file_format.methods[0]
    chosen = _method(crn, method, closure, order)
    file_format.check_method(target, chosen.name)
    return chosen


def _with_observation(crn: Reduction, observed: Reduction) -> Reduction:
    """Return the reduction with its own start, and with the parameters and the clock of the observed one."""
    return replace(
        crn,
        parameters=observed.parameters,
        reactions=observed.reactions,
        events=observed.events,
        shorthand=observed.shorthand,
    )


def _with_error_record(document: Document, crn: Reduction, check_results: "list[CheckResult]") -> Document:
    """Return the document with what is known of the reduction's error in its record."""
    texts = [crn.measured_error.text] if crn.measured_error else []
    texts += [check_result.record for check_result in check_results]
    return replace(document, record=document.record | {"error": printable(" ".join(texts)).removesuffix(".")})


def _until_for_file(crn: Reduction, seed: int, is_used: bool) -> float:
    """Return the default last time, or the process's end if the unit of time makes the usual one meaningless."""
    until = default_until(crn)
    generation = crn.population.generation_time
    is_given = crn.measured_error or (crn.calibration and math.isfinite(crn.calibration.until))
    if is_given or not is_used or _FEWEST_GENERATIONS <= until / generation <= _MOST_GENERATIONS:
        return until
    try:
        end = Horizon("end", (process_of(crn),), seed).time
    except LimitError:
        end = float(f"{until * generation:.1g}")
    notify(
        f"a case lasts about {generation:.2g} units of time, so the last time is t={end:g} rather than the usual "
        f"{until:g}. {Option('until')} changes that."
    )
    return end


def _for_file(crn: Reduction, method: Method, until: float = 0) -> Reduction:
    """Return the reduction with the start that the file will have, and its measured error if that still holds."""
    if in_start := process_of(crn).start.parameters:
        notify(
            f"the start is fixed in the file, so changing {listing(in_start)} there will not move it; export again.",
            AccuracyWarning,
        )
    exported = as_exported(crn) if method.kind.is_sampled else crn
    if crn.measured_error is None:
        return exported
    if crn.measured_error.covers(method, until):
        return crn if exported.start is None else exported  # the measured start is the drawn one
    notify(
        f"the tolerance was met by {crn.measured_error.method} up to t={crn.measured_error.until:g}, and does not hold "
        "for this file. Give reduce the same method and horizon.",
        AccuracyWarning,
    )
    return replace(exported, measured_error=None)


def _check_results(crn: Reduction, method: Method, grid: Grid, seed: int) -> "list[CheckResult]":
    from .._validate.check import Check
    from .._validate.region import check_region
    from .._validate.second_size import at_checked_size, size_words

    check = Check(crn, method, grid, seed)
    at_own_values = None if crn.measured_error else check.of()
    if (
        at_own_values is not None and at_own_values.error is None
    ):  # the probes cost more, and would seldom give a verdict
        return [at_own_values]
    checked = at_checked_size(crn) if crn.calibration else crn
    over_region = check_region(replace(check, crn=checked))
    return list(filter(None, [at_own_values, over_region and over_region.placed(size_words(crn, checked))]))


def _document_for_tool(crn: Reduction, ticks_fast: bool = False) -> Document:
    method = _method(crn)
    document = _document(_for_file(crn, method), method, ticks_fast)
    _warn_of_tools(document)
    return document


def _warn_of_tools(document: Document) -> None:
    if document.events:
        notify(f"{document.record['tools']}.", AccuracyWarning)


def _document(
    crn: Reduction, chosen: Method, ticks_fast: bool, until: float | None = None, in_short: bool = False
) -> Document:
    chosen.check_events(crn.events)
    if not chosen.kind.is_derived:
        is_sampled = chosen.kind.is_sampled
        drawing = self_drawing(crn) if is_sampled else crn
        ready = with_events_ready(drawing, is_sampled, ticks_fast, until)
        return reaction_document(ready, is_sampled, undrawn_species(crn, drawing), in_short=in_short)
    from .._derive.moments import derive
    from .._export.equation_document import equation_document

    return equation_document(derive(with_events_ready(crn, False), chosen))
