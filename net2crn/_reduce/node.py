"""Node counting, the paper's own: one species for each state and block."""

from .._crn.reaction_network import Reduction
from .._network.process import Process
from .builder import Builder
from .counting import Counting, Recipe, SearchPlace
from .general import add_general_rule
from .linear import add_linear_rule

MERGED_FROM = 5  # from this many blocks on, reactions are merged by default, as their number grows with the square


class NodeCounting(Counting):
    """The reduction that keeps only the number of nodes in each state and block."""

    name = "node"
    takes_merged = True
    takes_stand_in = True
    search_place = SearchPlace(1)

    def build(self, process: Process, recipe: Recipe) -> Reduction:
        """Return the reduction, with the shorter construction for each rule that is linear."""
        builder = Builder(process)
        merged = len(process.partition) >= MERGED_FROM if recipe.merged is None else recipe.merged
        for rule in process.model.rules:
            if process.model.rising_linear_rate(rule) is None:
                add_general_rule(builder, rule)
            else:
                add_linear_rule(builder, process.model.linear_terms(rule) or [], merged)
        return builder.finish(self.name, self.traits)
