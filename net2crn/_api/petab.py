"""The arguments of `export` that make a PEtab problem."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._countings import counting_named
from .._crn.reaction_network import Reduction
from .._errors import Net2crnError, choose, held_notices
from .._export.petab import PETAB_SUFFIX, parameter_rows
from .._files import check_destination
from .._results.observations import SCALES, Observations
from .arguments import (
    Setup,
    SetupKeywords,
)
from .data import DataSource
from .problem import Request

Estimate = str | Iterable[str]


@dataclass(frozen=True)
class PetabEstimation:
    """What a PEtab problem adds to a model: the data, the rows of the parameter table, and the scale."""

    data: Observations
    parameters: list[tuple[object, ...]]
    scale: str


def is_petab(target: Path, method: str | None, **given: Any) -> bool:
    """Return whether the target is a PEtab problem, and refuse options that do not suit its kind of file."""
    named = [name for name, value in given.items() if value is not None]
    if target.suffix.lower() != PETAB_SUFFIX:
        if named:
            flag = "--" + named[0].replace("_", "-")
            raise Net2crnError(f"{flag} belongs to a PEtab problem; name the output {target.stem}{PETAB_SUFFIX}.")
        return False
    if missing := [f"--{name}" for name in ("data", "estimate") if name not in named]:
        raise Net2crnError(
            f"{target}: a PEtab problem needs {' and '.join(missing)}. For the model alone, use .xml, .ant or .omex."
        )
    if method not in (None, "ode"):
        raise Net2crnError(f"a PEtab problem fits the rate equations; leave out --method {method}.")
    return True


def estimation(
    crn: Reduction, target: Path, data: DataSource, estimate: Estimate, scale: str | None
) -> PetabEstimation:
    """Read and check the data, and return the estimation problem for this reduction."""
    observations = data.read(crn.population.model, crn.population.nodes)
    check_destination(target, inputs=filter(None, [observations.file]))
    if observations.times[-1] == 0:
        raise Net2crnError(f"{observations.name}: there are no data after time 0, so there is nothing to fit.")
    return PetabEstimation(
        observations, parameter_rows(crn, estimated_names(estimate)), choose("scale", scale or "linear", SCALES)
    )


def covering_options(network: Any, options: dict[str, Any], data: DataSource, estimate: Estimate) -> dict:
    """Return the options of `reduce` with which a calibration or tolerance covers the data and estimates."""
    setup = Setup(**{name: value for name, value in options.items() if name in SetupKeywords.__annotations__})
    setup = data.timed(options.get("model"), setup)
    options = options | ({"at": setup.at} if setup.at else {})
    is_searched = "tolerance" in options and "counting" not in options
    takes_ranges = is_searched or counting_named(options.get("counting")).takes_ranges
    if not takes_ranges and "tolerance" not in options:
        return options
    with held_notices():  # reduce and export give them again
        request = Request(network, options.get("model"), setup, options.get("seed"), options.get("tolerance"))
        model = request.resolved().process.model
        last = float(data.read(model).times[-1])
    covering: dict[str, Any] = ({"until": last, "method": "ode"} if last else {}) | options
    if takes_ranges:
        values = {name: model.parameters.get(name, 0) for name in estimated_names(estimate)}
        ranges = {name: (value / 2, value * 2) for name, value in values.items() if value > 0}
        covering["range"] = ranges | options.get("range", {})
    return covering


def estimated_names(estimate: Estimate) -> list[str]:
    """Return the names of the parameters to estimate, given as a list or with commas between them."""
    given = estimate.split(",") if isinstance(estimate, str) else estimate if isinstance(estimate, Iterable) else []
    names = [str(name).strip() for name in given]
    if not names or not all(names) or len(set(names)) < len(names):
        raise Net2crnError(f"--estimate takes parameters, each once, such as beta,mu, not {estimate!r}.")
    return names
