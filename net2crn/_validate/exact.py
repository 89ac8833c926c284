"""Compare a reduction with the exact distribution of the full chain."""

import numpy as np

from .._crn.reaction_network import Reduction
from .._crn.traits import Traits
from .._errors import Net2crnError
from .._exact.full_chain import FullChain
from .._exact.lumping import Lumping
from .._exact.master_equation import MAX_EXPLORED
from .._exact.reduced import seeded_equation
from .._exact.sparse_chain import SparseChain
from .._exact.summaries import CountView, Summary
from .._exact.uniformization import check_solvable, transient_laws
from .._messages import Option
from .._network.process import Process, process_of
from .._reduce.counting import Counting
from .._results.grid import Grid
from .._results.result import TimeCourse
from .gaps import Gaps
from .validation import Comparison

_BYTES_PER_STATE = 100  # more than the full chain alone needs, since each state's class is kept too


def validate_by_definition(process: Process, counting: Counting, grid: Grid) -> Comparison:
    """Return the comparison of the full chain with its lumping by the definition, which uses no reactions."""
    if process.model.events:
        raise Net2crnError(
            f"{Option('by_definition', True)} cannot honour events; leave it out, as node counting gives the same "
            "chain."
        )
    grid = grid.resolving(process.population.fastest_rate)
    lumping = _lumping(process, counting.traits, grid)
    law = lumping.image(lumping.full.initial_law())
    return _compare(counting.name, lumping, lumping.chain(), np.arange(len(law)), law, grid)


def validate_exactly(crn: Reduction, grid: Grid, most: int | None = None) -> Comparison:
    """Return the comparison of the full chain with the reduction's master equation, of at most `most` states."""
    lumping = _lumping(process_of(crn), crn.traits, grid)
    equation, places, law = seeded_equation(crn, lumping, most or MAX_EXPLORED)
    return _compare(crn.counting, lumping, equation.chain, places, law, grid)


def _lumping(process: Process, counting: Traits, grid: Grid) -> Lumping:
    full = FullChain(process, _BYTES_PER_STATE)
    check_solvable(full, grid)
    return Lumping(full, counting)


def _compare(
    counting: str, lumping: Lumping, chain: SparseChain, places: np.ndarray, law: np.ndarray, grid: Grid
) -> Comparison:
    """Solve both chains side by side. `places` gives each class of labellings its state in the reduced `chain`."""
    full = lumping.full
    process = lumping.full.process
    view = CountView(full)
    of_full = Summary(process.model, view.high, view.low)
    of_lumped = Summary(process.model, chain.counts)
    distance = []
    for full_law, lumped_law in zip(transient_laws(full, full.initial_law(), grid), transient_laws(chain, law, grid)):
        distance.append(lumping.distance(full_law, lumped_law[places]))
        of_full.add(view(full_law))
        of_lumped.add(lumped_law)
    curves = of_lumped.curves()
    return Comparison(
        Gaps(
            TimeCourse.of(process.population, counting, grid, "exact", "net2crn", curves),
            TimeCourse.of(process.population, None, grid, "exact", "net2crn", of_full.curves()),
            process.model.cases,
        ),
        grid,
        counting,
        process,
        np.array(distance)[grid.shown],
        chain.size,
    )
