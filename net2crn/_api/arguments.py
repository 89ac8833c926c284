"""The arguments that the public functions share, with their types."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, Protocol, Unpack

import numpy as np

from .._crn.calibration import Ranges
from .._errors import Net2crnError
from .._files import FilePath
from .._messages import Option
from .._model.model import parameter_value
from .._public.model import Model
from .._results.shown import States
from .._solve.horizon import Until
from .options import OPTIONS, SetupKeywords


class LoadedSbml(Protocol):
    """A model that libRoadRunner or tellurium has loaded."""

    def getSBML(self) -> str:
        """Return the model as SBML."""


ModelSource = Model | FilePath | Mapping[str, Any] | LoadedSbml
MethodName = Literal["ssa", "tau", "ode", "lna", "moments", "exact"]
EngineName = Literal["roadrunner", "gillespy2", "copasi", "rebop"]
ClosureName = Literal["normal", "lognormal", "log-normal", "poisson"]
ScaleName = Literal["linear", "sqrt", "log"]
Seed = int | np.random.Generator | None
SweptValues = Mapping[str, Iterable[float]]

_DRAWN_SEEDS = 2**53  # JSON keeps whole numbers exact up to this


class _RunKeywords(SetupKeywords, total=False):
    full: bool
    tolerance: float | None
    seed: Seed
    states: States
    check: bool
    jobs: int | None
    scheduler: str | None
    executor: Any


class SimulationKeywords(_RunKeywords, total=False):
    """The keywords of `simulate` apart from `sweep`, for the overloads that tell a type checker what it returns."""

    method: MethodName | None
    engine: EngineName | None
    closure: ClosureName | None
    order: int | None
    stationary: bool
    until: Until | None
    points: int
    runs: int
    trajectories: bool
    incidence: bool
    quantiles: Sequence[float]


class OutcomeKeywords(_RunKeywords, total=False):
    """The keywords of `outcome` apart from `sweep`, for the overloads that tell a type checker what it returns."""

    method: Literal["exact", "ssa"] | None
    major: float
    until: Until
    runs: int | None
    by_node: FilePath | None
    count: str | Sequence[str] | Mapping[str, str] | None


class Setup:
    """How to read the network, change the model, start the process and reduce it.

    It has a read-only attribute for each option of the table in `options.py`.
    """

    def __init__(self, **options: Unpack[SetupKeywords]) -> None:
        if unlisted := options.keys() - OPTIONS.keys():
            raise TypeError(f"these are not options of the reduction: {', '.join(sorted(unlisted))}")
        vars(self).update({name: spec.default for name, spec in OPTIONS.items()}, **options)

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"the table of options has no {name!r}")

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a Setup never changes; use its method `changed`")

    def changed(self, **options: Unpack[SetupKeywords]) -> "Setup":
        """Return the setup with other values for these options."""
        return Setup(**{**self.given, **options})

    @property
    def given(self) -> dict[str, Any]:
        """The options that are not at their defaults."""
        return {name: value for name, value in vars(self).items() if value is not OPTIONS[name].default}

    @property
    def ranges(self) -> Ranges:
        """The checked ends of each parameter's `range`."""
        if not isinstance(self.range, Mapping | None):
            raise Net2crnError(f"range must be like {{'beta': (0.1, 0.5)}}, not {self.range!r}.")
        ranges = {}
        for name, ends in (self.range or {}).items():
            values = [parameter_value(name, end) for end in ends] if isinstance(ends, Iterable) else []
            if len(values) != 2 or not 0 <= values[0] <= values[1]:
                raise Net2crnError(
                    f"{Option('range')} {name} needs a low and a high end, in that order and not negative."
                )
            ranges[name] = values[0], values[1]
        return ranges


def seed_number(seed: Seed) -> int | None:
    """Return the seed, or one drawn from a generator. A result records this number, with which it can be repeated."""
    return int(seed.integers(_DRAWN_SEEDS)) if isinstance(seed, np.random.Generator) else seed
