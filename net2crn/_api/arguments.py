"""The arguments that the public functions share, with their types."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal, TypedDict

from .._crn.calibration import Ranges
from .._errors import Net2crnError, unknown
from .._files import FilePath
from .._messages import Option
from .._model.model import parameter_value
from .._network.initial import Initial, InitialNodes
from .._public.model import Model
from .._read.models.events import Events
from .._read.models.model import CaseMoves, Stages
from .._read.models.scenarios import Presences
from .._read.networks.contact_times import Span, Time
from .._read.networks.network import Columns, Missing
from .._read.tables.filters import Conditions

ModelSource = Model | FilePath | Mapping[str, Any]
CountingName = Literal["node", "power", "calibrated", "pair", "edge", "edge-degree"]
PartitionName = Literal["degree", "spectral", "random", "dynamics"]
MethodName = Literal["ssa", "tau", "ode", "lna", "moments", "exact"]
EngineName = Literal["roadrunner", "gillespy2", "copasi", "rebop"]
ClosureName = Literal["normal", "lognormal", "log-normal", "poisson"]
ScaleName = Literal["linear", "sqrt", "log"]


class EditKeywords(TypedDict, total=False):
    """The keywords of `reduce` that also change a reaction network which is already reduced."""

    set: Mapping[str, Any] | None
    initial: Initial
    initial_nodes: InitialNodes
    at: Events
    when: Events


class SetupKeywords(EditKeywords, total=False):
    """The keywords of `reduce` that every function with a network takes. They become a `Setup`."""

    columns: Columns
    missing: Missing
    weight: str | int | None
    directed: bool
    layer: str | int | None
    groups: Any
    ungrouped: str | None
    partition: PartitionName | None
    blocks: int | None
    counting: CountingName | None
    merged: bool | None
    stages: Stages
    cases: CaseMoves
    r0: float | None
    range: Mapping[str, Sequence[float]] | None
    scenario: str | None
    presence: Presences
    time: Time
    resolution: Span
    time_unit: Span
    period: Span
    where: Conditions
    any_start: bool


@dataclass(frozen=True, eq=False)
class Setup:
    """How to read the network, change the model, start the process and reduce it. `reduce` documents each field."""

    columns: Columns = None
    missing: Missing = None
    weight: str | int | None = None
    directed: bool = False
    layer: str | int | None = None
    groups: Any = None
    ungrouped: str | None = None
    partition: PartitionName | None = None
    blocks: int | None = None
    counting: CountingName | None = None
    initial: Initial = None
    initial_nodes: InitialNodes = None
    merged: bool | None = None
    set: Mapping[str, Any] | None = None
    at: Events = None
    when: Events = None
    stages: Stages = None
    cases: CaseMoves = None
    r0: float | None = None
    range: Mapping[str, Sequence[float]] | None = None
    scenario: str | None = None
    presence: Presences = None
    time: Time = None
    resolution: Span = None
    time_unit: Span = None
    period: Span = None
    where: Conditions = None
    any_start: bool = False

    @classmethod
    def of(cls, keywords: SetupKeywords, function: Callable[..., Any]) -> "Setup":
        """Collect the further keywords of a public function, and suggest the nearest for one that it does not take."""
        check_keywords(keywords, function)
        return cls(**keywords)

    @property
    def given(self) -> dict[str, Any]:
        """The fields that are not at their defaults."""
        return {one.name: value for one in fields(self) if (value := getattr(self, one.name)) is not one.default}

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


def check_keywords(keywords: Iterable[str], *functions: Callable[..., Any]) -> None:
    """Refuse a keyword that is neither a field of `Setup` nor a named parameter of these functions."""
    named = [one for function in functions for one in inspect.signature(function).parameters.values()]
    known = [*(one.name for one in named if one.kind is not one.VAR_KEYWORD), *SetupKeywords.__annotations__]
    for name in keywords:
        if name not in known:
            raise unknown("keyword", name, known)
