"""The commands."""

import shlex
import sys
from pathlib import Path
from typing import Any

import click

import net2crn

from .._errors import Net2crnError, Written, counted, notify, notify_unused, unknown
from .._export.formats import all_suffixes, format_of, formats_help
from .._files import PLOT_SUFFIXES, check_destination, write_files
from .._public.face import inner
from . import display
from .help import Command
from .options import (
    check_option,
    closure_options,
    data_options,
    dispersion_option,
    engine_option,
    estimate_options,
    full_option,
    json_option,
    keywords,
    option,
    outbreak_options,
    plot_option,
    reporting_options,
    runs_option,
    setup_options,
    states_option,
    sweep_option,
    time_options,
    tolerance_option,
    worker_options,
)
from .outcome_text import outcome_text, sweep_text


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(net2crn.__version__, prog_name="net2crn")
def net2crn_command() -> None:
    """Turn a spreading process on a contact network into a small chemical reaction network.

    A command's NETWORK is a file of contacts or of a population, the generated 'school' or 'town', 'complete:763' for
    even mixing, or a graph that NetworkX ships, such as 'karate'. 'net2crn COMMAND --help' gives its options and an
    example. To begin:

    \b
        net2crn export karate --model sis --groups club -o karate.xml
    """


@net2crn_command.command(cls=Command, example="sir")
@click.argument("name", required=False)
def models(name: str | None) -> None:
    """List the built-in models, or print one to copy and edit.

    An SBML or Antimony file is printed as its translation.
    """
    from .._read.models.model import built_in_name

    texts = net2crn.models()
    if name is None:
        display.echo(display.model_list(texts))
    elif built_in_name(name) in texts:
        display.echo(texts[built_in_name(name)], nl=False)
    elif "." in name:
        (translation,) = net2crn.models(name).values()
        display.echo(translation, nl=False)
    else:
        raise unknown("model", name, texts)


@net2crn_command.command(cls=Command, example="school --model sir --groups class")
@setup_options
@data_options
@json_option
@option("--plot", metavar="FILE", help="Draw the blocks, a population or the data: .png, .svg or .pdf.")
def info(network: str, as_json: bool, plot: str | None, **options: Any) -> None:
    """Show what was read, the thresholds, and the reduction's size."""
    facts = net2crn.info(network, plot=plot, **keywords(options))
    display.echo(display.as_json(facts) if as_json else display.info_text(facts))


@net2crn_command.command(
    cls=Command,
    example="karate --model sis --groups club -o karate.xml",
    main_flags="""--columns --weight --directed --model --set --r0 --initial --groups --blocks --counting --range
        --any-start --tolerance --method --until --seed --output --totals""",
)
@setup_options
@option("-o", "--output", metavar="FILE", required=True, help=formats_help())
@option("--mapping", metavar="FILE", help="Also write each node's block, as CSV that --groups reads.")
@option("--method", metavar="NAME", help="What the file is for: ssa (default), ode, lna or moments.")
@closure_options
@tolerance_option
@time_options
@worker_options
@option("--incidence", is_flag=True, help="Add species that count each move.")
@option("--totals", is_flag=True, help="Add a species total_<state> for each state.")
@data_options
@estimate_options
@check_option
def export(network: str, output: str, **options: Any) -> None:
    """Write the reduced model for COPASI, tellurium or GillesPy2."""
    from .._api.data import DataSource
    from .._api.petab import covering_options

    target = check_destination(output, all_suffixes())
    fit = {name: options.pop(name) for name in ("data", "day_zero", "observe", "cumulative", "data_where", "weeks")}
    fit = keywords(fit) | {"data": fit["data"]}
    counts = DataSource(**fit)
    fit |= {name: options.pop(name) for name in ("estimate", "scale", "reporting", "head_start")}
    _check_outputs(network, options, output, options["mapping"])
    given = keywords(options)
    for_file: dict[str, Any] = {
        name: given[name] for name in ("method", "closure", "order", "until", "points", "seed") if name in given
    }
    for_file |= {name: given.pop(name) for name in ("mapping", "check", "incidence", "totals") if name in given}
    file_format = format_of(target)
    file_format.check_data_options(target, fit)
    source: Any = network
    if file_format.has_data:
        file_format.check_method(target, options["method"] or file_format.methods[0])
        source, given = covering_options(
            network, given, counts, fit["estimate"], reporting=fit["reporting"], head_start=fit["head_start"]
        )
    crn = net2crn.reduce(source, given.pop("model", None), **given)
    if "tolerance" in given:
        for_file.pop("until", None)  # the reduction knows it
    net2crn.export(crn, output, **for_file, **fit)
    if crn.counting == "power":  # its law is short enough to read
        display.echo(str(crn).partition("\n")[2])
    notify(f"wrote {output}: {len(crn.species):,} species and {counted(len(crn.reactions), 'reaction')}.", Written)


@net2crn_command.command(
    cls=Command, example="karate --model sir --initial I=3 --runs 200 --seed 1 -o sir.csv --plot sir.png"
)
@setup_options
@option("--method", metavar="NAME", help="ssa (default), tau, ode, lna, moments or exact.")
@closure_options
@option("--stationary", is_flag=True, help="The LNA at the steady state, by COPASI.")
@full_option
@engine_option
@tolerance_option
@time_options
@runs_option
@worker_options
@sweep_option
@check_option
@option("--incidence", is_flag=True, help="Add rows such as S->I: the moves since the time before.")
@option("--quantiles", metavar="0.05,0.5", help="Add a column, and a line in the plot, for each quantile.")
@states_option
@option("--by-block", is_flag=True, help="Give each block its own rows and curves.")
@option("-o", "--output", metavar="FILE", help="Write the CSV here, not to standard output.")
@plot_option
def simulate(network: str, by_block: bool, output: str | None, plot: str | None, **options: Any) -> None:
    """Print the mean and sd of each state through time, as CSV."""
    _check_outputs(network, options, output, plot=plot)
    result = net2crn.simulate(network, **keywords(options))
    table = result.to_csv(by_block=by_block)
    files = {} if output is None else {Path(output): table.encode()}
    write_files(files | _drawn(plot, result, by_block=by_block))
    if output is None:
        display.echo(table, nl=False)


@net2crn_command.command(cls=Command, example="florentine --model sis --blocks 2 --report report.html")
@setup_options
@option("--by-definition", is_flag=True, help="Lump the full chain, rather than construct the reduction directly.")
@option("--method", metavar="NAME", help="Include the error of this method, such as ode, lna or moments.")
@closure_options
@engine_option
@option("--stationary", is_flag=True, help="Compare the steady states with the network's long-run levels.")
@sweep_option
@option("--reference", metavar="NAME", help="exact or simulation; by default exact where that is quick.")
@tolerance_option
@time_options
@option("--runs", metavar="R", type=int, help="The size of each ensemble; by default, enough to resolve the error.")
@worker_options
@option("--report", metavar="FILE.html", help="Write a self-contained page with the curves and the errors.")
@states_option
@option("--plot", metavar="FILE", help="With --stationary, draw the steady states: .png, .svg or .pdf.")
@json_option
@click.pass_obj
def validate(
    arguments: list[str],
    network: str,
    as_json: bool,
    report: str | None,
    plot: str | None,
    **options: Any,
) -> None:
    """Measure how far the reduction is from the full network."""
    from .._validate import REPORT_SUFFIXES

    if report is not None:
        check_destination(report, REPORT_SUFFIXES)
    elif not options["stationary"]:
        notify_unused("without --report", states=options["states"])
    if plot is not None and not options["stationary"]:
        raise Net2crnError("validate takes --plot only with --stationary. For the curves, use --report.")
    _check_outputs(network, options, report, plot=plot)
    validation = net2crn.validate(network, **keywords(options))
    command = shlex.join(["net2crn", *arguments])
    if options["stationary"]:
        files = _drawn(plot, validation)
        if report is not None:
            from .._validate.report import stationary_page

            files[Path(report)] = stationary_page(inner(validation), command)
        write_files(files)
        display.echo(display.as_json(validation.to_dict()) if as_json else display.stationary_text(inner(validation)))
        return
    if report is not None:
        from .._validate.report import write_report

        write_report(inner(validation), report, command)
    facts = validation.to_dict()
    display.echo(
        display.as_json(facts)
        if as_json
        else display.validation_text(inner(validation).verdict, inner(validation).advice, facts)
    )


@net2crn_command.command(cls=Command, example="school --model sir --r0 2 --initial I=1 --full --seed 1")
@setup_options
@full_option
@option("--method", metavar="NAME", help="exact or ssa; by default exact where that is quick.")
@outbreak_options
@tolerance_option
@runs_option
@worker_options
@sweep_option
@check_option
@option("--by-node", metavar="FILE", help="With --full, write each node's risk as CSV.")
@states_option
@plot_option
@json_option
def outcome(network: str, as_json: bool, plot: str | None, **options: Any) -> None:
    """Give a large outbreak's chance, size, peak and duration."""
    _check_outputs(network, options, options["by_node"], plot=plot)
    given = keywords(options)
    result = net2crn.outcome(network, **given)
    write_files(_drawn(plot, result))
    if isinstance(result, net2crn.Sweep):
        facts = {"settings": list(result.settings), "results": [outcome.to_dict() for outcome in result.results]}
        peaking = result.results[0]._peaking  # noqa: SLF001
        text = sweep_text(facts, peaking) if sys.stdout.isatty() else result.to_csv().rstrip("\n")
        display.echo(display.as_json(facts) if as_json else text)
    elif as_json:
        display.echo(display.as_json(result.to_dict()))
    else:
        peaking = result._peaking  # noqa: SLF001
        display.echo(outcome_text(result.to_dict(), given.get("major", 0.1), peaking, is_chosen="states" in given))


@net2crn_command.command(cls=Command, example="school --model tracing --full --seed 1")
@setup_options
@full_option
@outbreak_options
@data_options
@reporting_options
@dispersion_option
@option("--draws", metavar="FILE", help="Draws of the parameters, as fit --samples writes them.")
@option("--runs", metavar="R", type=int, help="For each scenario; 1000 by default, and 4000 with --data or --draws.")
@worker_options
@sweep_option
@check_option
@states_option
@option("-o", "--output", metavar="FILE", help="Also write the table as CSV.")
@plot_option
@json_option
def compare(network: str, as_json: bool, output: str | None, plot: str | None, **options: Any) -> None:
    """Set the scenarios of a model file side by side.

    They run from the start, or with --data from an outbreak's last counts.
    """
    _check_outputs(network, options, output, plot=plot)
    may_be_date: dict[str, Any] = {"until": options.pop("until") or "end"} if options["data"] else {}
    given = keywords(options) | may_be_date
    result = net2crn.compare(network, given.pop("model", None), **given)
    files = {} if output is None else {Path(output): result.to_csv().encode()}
    write_files(files | _drawn(plot, result))
    display.echo(display.as_json(result.to_dict()) if as_json else str(result))


@net2crn_command.command(
    cls=Command, example="karate --model sir --initial I=2 --counting calibrated --data cases.csv --estimate beta"
)
@setup_options
@data_options
@estimate_options
@option("--likelihood", is_flag=True, help="Use the stochastic model's likelihood, and not least squares.")
@full_option
@dispersion_option
@option("--forecast", metavar="T|DATE", help="With --likelihood, go on from the last row to this time.")
@option("-o", "--output", metavar="FILE", help="Write the forecast here, as CSV.")
@option("--samples", metavar="FILE", help="Write draws from the posterior, as CSV.")
@option("--runs", metavar="R", type=int, help="Simulated outbreaks to refit, for the intervals; 200 by default.")
@worker_options
@plot_option
@json_option
def fit(network: str, as_json: bool, output: str | None, plot: str | None, **options: Any) -> None:
    """Estimate parameters from observed counts, and forecast."""
    if missing := [f"--{name}" for name in ("data", "estimate") if options[name] is None]:
        raise Net2crnError(f"fit needs {' and '.join(missing)}, as in --data cases.csv --estimate beta.")
    if output is not None and options["forecast"] is None:
        raise Net2crnError("-o writes the forecast, so it needs --likelihood and --forecast.")
    _check_outputs(network, options, output, options["samples"], plot=plot)
    result = net2crn.fit(network, **keywords(options))
    facts = result.to_dict()
    files = _drawn(plot, result)
    if output is not None:
        files[Path(output)] = display.records_as_csv(facts["forecast"]).encode()
    write_files(files)
    display.echo(display.as_json(facts) if as_json else display.fit_text(facts, has_forecast=output is None))


def _drawn(plot: str | None, result: Any, **options: Any) -> dict[Path, bytes]:
    """Return the file with the result's plot, if one was asked for."""
    if plot is None:
        return {}
    from .._draw.style import figure_bytes

    return {Path(plot): figure_bytes(result.plot(**options), Path(plot).suffix[1:].lower())}


def _check_outputs(network: str, options: dict[str, Any], *outputs: str | None, plot: str | None = None) -> None:
    """Refuse at once an output that cannot be written, or that would replace an input or another output."""
    from .._read.populations.population import table_files

    inputs = (
        network,
        *table_files(network),
        options["groups"],
        (options["groups"] or "").rpartition(":")[0],
        options["model"],
        options.get("data"),
        options.get("draws"),
    )
    taken = set()
    if plot is not None:
        check_destination(plot, PLOT_SUFFIXES)
    for output in (output for output in (*outputs, plot) if output is not None):
        target = check_destination(output, inputs=filter(None, inputs)).resolve()
        if target in taken:
            raise Net2crnError(f"{output}: this command already reads or writes that file; name another.")
        taken.add(target)
