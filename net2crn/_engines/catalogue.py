"""Every engine, and what it can do. Its adapter is the module of its name, which is imported on first use."""

import importlib
from collections.abc import Sequence
from dataclasses import dataclass
from types import ModuleType

from .._crn.method import Method
from .._errors import Net2crnError, choose
from .._messages import Option
from .._model.events import Event


@dataclass(frozen=True)
class Engine:
    """An outside simulator, with the methods that it offers and the input that it accepts."""

    name: str
    runner: str  # the class in its adapter that loads and runs a job
    methods: tuple[str, ...]
    needs_even_times: bool = False
    takes_conditions: bool = True  # events on the totals
    gives_paths: bool = False  # the state after every reaction, which a change with a timer needs
    reads_sbml: bool = True
    takes_bare_sbml: bool = False  # of large equations, which it then loads sooner

    @property
    def adapter(self) -> ModuleType:
        """The module with its runner. It may have a `notify_of(method)` for what users should know before a run."""
        return importlib.import_module(f"{__package__}.{self.name}")

    def check_events(self, events: Sequence[Event]) -> None:
        """Refuse an event with a condition if this engine cannot follow one."""
        for event in events:
            if event.needs_timer and not self.gives_paths:
                raise Net2crnError(
                    f"through net2crn, only {Option('engine', 'roadrunner')} follows {event.quoted}. An exported file "
                    "runs in COPASI."
                )
            if event.when is not None and not self.takes_conditions:
                able = [engine.name for engine in _ALL if engine.takes_conditions]
                raise Net2crnError(
                    f"{self.name} cannot follow a condition, as in {event.quoted}; use {Option('engine', *able)}."
                )


_ALL = (
    Engine("roadrunner", "LibRoadRunner", ("ssa", "ode", "lna", "moments"), gives_paths=True, takes_bare_sbml=True),
    Engine("gillespy2", "GillesPy2Runner", ("ssa", "tau", "ode"), needs_even_times=True, takes_conditions=False),
    Engine("copasi", "CopasiRunner", ("ssa", "tau", "ode", "lna", "moments")),
    Engine("rebop", "RebopRunner", ("ssa",), needs_even_times=True, takes_conditions=False, reads_sbml=False),
)
ENGINES = {engine.name: engine for engine in _ALL}


def engine_for(method: Method, name: str | None) -> Engine:
    """Return the named engine, or by default the first that offers the method."""
    able = [engine.name for engine in _ALL if method.name in engine.methods]
    if name is not None and choose("engine", name, ENGINES) not in able:
        raise Net2crnError(f"{name} has no method {method.name}; use {Option('engine', *able)}.")
    return ENGINES[name or able[0]]
