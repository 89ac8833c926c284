"""How a reaction network is solved."""

from collections.abc import Sequence
from dataclasses import dataclass

from .._errors import Net2crnError, choose, whole_number
from .._messages import Option
from .._model.events import Event
from .._model.steps import Equal, Unequal

_MAX_ORDER = 3  # the closures rely on cumulants being central moments, which holds up to the third


@dataclass(frozen=True)
class Kind:
    """What a method needs and gives."""

    needs_noise: bool = True  # the reactions must be the process's own events
    is_sampled: bool = False
    follows_law: bool = False  # it adds no error of its own
    has_quantiles: bool = True
    is_derived: bool = False  # it solves equations for the moments
    takes_closure: bool = False
    uses_engine: bool = True
    runs_on_network: bool = False
    is_exportable: bool = True
    takes_conditions: bool = True  # events on the totals
    title: str = ""


METHODS = {
    "ssa": Kind(is_sampled=True, follows_law=True, runs_on_network=True),
    "tau": Kind(is_sampled=True, is_exportable=False, takes_conditions=False),
    "ode": Kind(needs_noise=False, has_quantiles=False),
    "lna": Kind(is_derived=True, takes_conditions=False, title="the linear noise approximation"),
    "moments": Kind(is_derived=True, takes_closure=True, has_quantiles=False, takes_conditions=False),
    "exact": Kind(follows_law=True, uses_engine=False, runs_on_network=True, is_exportable=False),
}
CLOSURES = ("normal", "lognormal", "poisson")
PAIR_IS_DETERMINISTIC = (
    "pair counting is deterministic: its species are means, so the noise of its reactions is not the epidemic's. Use "
    f"{Option('counting', 'node')} for anything but the means, which {Option('method', 'ode')} gives."
)


@dataclass(frozen=True)
class Method:
    """A way to solve a reaction network: a name from `METHODS`, and for moment equations a closure and its order."""

    name: str
    closure: str | None = None
    order: int = 2

    @classmethod
    def of(cls, name: str | None, closure: str | None, order: int | None, has_noise: bool) -> "Method":
        """Return the method that the options ask for, with defaults filled in, or refuse options that conflict."""
        has_closure_options = closure is not None or order is not None
        if name is None and has_closure_options:
            name = "moments"
        elif name is None:
            name = "ssa" if has_noise else "ode"
        kind = METHODS[choose("method", name, METHODS)]
        if kind.needs_noise and not has_noise:
            raise Net2crnError(PAIR_IS_DETERMINISTIC)
        if not kind.takes_closure:
            if has_closure_options:
                raise Net2crnError(
                    f"{Option('closure')} and {Option('order')} belong to {Option('method', 'moments')}, not to {name}."
                )
            return cls(name)
        if order is not None and whole_number("order", order, 2) > _MAX_ORDER:
            raise Net2crnError(f"the order of a moment closure is 2 or 3, not {order}.")
        closure = "lognormal" if closure == "log-normal" else closure
        return cls(name, choose("closure", "normal" if closure is None else closure, CLOSURES), order or 2)

    @property
    def kind(self) -> Kind:
        """What this method needs and gives."""
        return METHODS[self.name]

    def check_events(self, events: Sequence[Event]) -> None:
        """Refuse an event whose condition this method cannot follow."""
        for event in events:
            if event.when is None:
                continue
            if event.needs_timer and self.name != "ssa":
                raise Net2crnError(
                    f"{Option('method', self.name)} cannot undo a change some time after a condition, as in "
                    f"{event.quoted}. Use {Option('method', 'ssa')}."
                )
            if not self.kind.takes_conditions:
                raise Net2crnError(
                    f"{Option('method', self.name)} cannot follow a condition, as in {event.quoted}. Use "
                    f"{Option('method', 'ssa', 'ode')}, or an event at a time."
                )
            if not self.kind.needs_noise and event.when.has(Equal, Unequal):
                raise Net2crnError(
                    f"{Option('method', self.name)} has real counts, which step over the equality in {event.quoted}. "
                    "Write it with <= or >=."
                )

    def __str__(self) -> str:
        if self.closure is not None:
            return f"the {self.closure} moment closure of order {self.order}"
        return self.kind.title or self.name
