"""The base class of the countings, which are the ways to reduce a process to a reaction network."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from .._crn.calibration import Ranges
from .._crn.reaction_network import Reduction
from .._crn.traits import Traits
from .._ensemble.workers import Workers
from .._errors import Net2crnError
from .._messages import Option
from .._model.model import ResolvedModel
from .._network.process import Process, process_of
from .._progress import stage
from .edits import edit_refusal, edited


@dataclass(frozen=True)
class Recipe:
    """The choices that shape a reduction, beyond its process and its counting.

    `merged` says whether a linear rule gets one reaction for each block, rather than for each pair of blocks. None
    leaves that to the number of blocks.
    """

    merged: bool | None = None
    # The rest serve a counting that samples the network. The horizon may take work to find, so it is a function.
    ranges: Ranges = field(default_factory=dict)
    until: Callable[[], float] = lambda: 10.0
    workers: Workers = field(default_factory=Workers)
    any_start: bool = False  # whether the law must also hold for other starts and through changes of the parameters


@dataclass(frozen=True)
class SearchPlace:
    """The place of a counting in the search of --tolerance. Of those with one rank, the last usable one is tried."""

    rank: int
    most_reactions: int | None = None  # this limit does not hold if the user chose the counting


class Counting(ABC):
    """A way to reduce a process. A subclass writes `build`, and declares in its attributes what it can take."""

    name: str
    traits = Traits()
    takes_weights = True
    takes_directions = True
    takes_nonlinear_rates = True
    takes_scenarios = True  # events, layers, and values or starts by group
    takes_ranges = False
    takes_merged = False
    takes_stand_in = False  # whether it can reduce a large population without a node for each person
    default_blocks: int | None = None
    is_seeded = False  # whether the seed shapes the model
    has_definition = True  # whether it is defined as a lumping of the full chain
    search_place: SearchPlace | None = None
    most_searched_blocks = 32  # beyond these, the tools are slow to load a model

    def refusal(self, process: Process) -> str | None:
        """Return the reason why this counting cannot reduce the process, or None if it can."""
        network = process.network
        model = process.model
        for kind, option, is_lost in (
            ("weighted", Option("weight"), network.weighted and not self.takes_weights),
            ("directed", Option("directed", True), network.directed and not self.takes_directions),
        ):
            if is_lost:
                other = f"leave out {option}" if network.population is None else Option("counting", "calibrated")
                advice = f"Use {Option('counting', 'node')}, or {other}."
                return f"{self.name} counting cannot honour a {kind} network. {advice}"
        for feature, is_used in (
            ("events", model.events),
            ("layers", model.layers),
            ("parameters by group", model.groups),
            ("a start by group", process.start.in_groups),
            ("a ranked start with ties", process.start.ranked),
            ("presence", model.presence),
            ("contacts in time", network.record),
        ):
            if is_used and not self.takes_scenarios:
                return f"{self.name} counting cannot honour {feature}. Use {Option('counting', 'calibrated', 'node')}."
        if (model.presence or network.record) and not model.is_linear:
            feature = "presence" if model.presence else "contacts in time"
            return (
                f"{self.name} counting takes {feature} only with rates that are linear in the neighbours. Use "
                f"{Option('full', True)}."
            )
        if self.takes_nonlinear_rates:
            return None
        for rule in model.rules:
            if model.linear_terms(rule) is None:
                return (
                    f"{self.name} counting needs linear rates, and {rule.quoted} has none. Use "
                    f"{Option('counting', 'node')}."
                )
        return None

    @stage("reducing")
    def reduce(self, process: Process, recipe: Recipe) -> Reduction:
        """Return the reduction of the process, or raise an error that says why this counting cannot make one."""
        if (refusal := self.refusal(process)) is not None:
            raise Net2crnError(refusal)
        return self.build(process, recipe)

    @abstractmethod
    def build(self, process: Process, recipe: Recipe) -> Reduction:
        """Return the reduction of a process that `refusal` has accepted."""

    def with_model(self, crn: Reduction, model: ResolvedModel, recipe: Recipe) -> Reduction:
        """Return the same reduction with other values of the model's parameters, reducing again if necessary."""
        return self.with_process(crn, process_of(crn).with_model(model), recipe)

    def with_process(self, crn: Reduction, process: Process, recipe: Recipe) -> Reduction:
        """Return the same reduction with other values, another start or more events, reducing again if necessary."""
        models = process.model, crn.population.model
        # Other rate laws, or their checks, depend on the values.
        is_linear = all(model.rising_linear_rate(rule) for model in models for rule in model.rules)
        if is_linear and edit_refusal(crn, process) is None:
            return edited(crn, process)
        return self.reduce(process, recipe)


def with_values(crn: Reduction, model: ResolvedModel) -> Reduction:
    """Return the reduction with this model's values, as if they were changed in the exported file."""
    return edited(crn, replace(process_of(crn), model=model))
