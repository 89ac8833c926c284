"""The choice of a method and an engine, checked once."""

from dataclasses import dataclass

from .._crn.method import Method
from .._errors import Net2crnError
from .._messages import Option


@dataclass(frozen=True)
class Solver:
    """A method and its engine. `is_full` asks for the network itself, and `is_stationary` for the steady state."""

    method: Method
    engine: str | None = None
    is_full: bool = False
    is_stationary: bool = False

    def __post_init__(self) -> None:
        if self.is_full and (not self.method.kind.runs_on_network or self.engine is not None):
            raise Net2crnError(
                f"{Option('full', True)} takes {Option('method', 'ssa', 'exact')}, and no {Option('engine')}: net2crn "
                "runs the network itself."
            )
