"""What `sweep` returns, and `simulate` and `outcome` with `sweep=`."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._errors import Net2crnError
from .._results.notebook import Tabular
from .._results.outcome import Outcome
from .._results.result import table_text
from .face import inner

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

MAX_SETTINGS = 10_000


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Tabular):
    """One result for each setting of the swept parameters.

    Attributes
    ----------
    settings : tuple of dict
        Parameter -> value.
    results : tuple of Result, or of Outcome
    """

    settings: tuple[dict[str, float], ...]
    results: tuple[Any, ...]

    def to_frame(self, *, by_block: bool = False) -> "pandas.DataFrame":
        """Return a tidy table: the swept parameters, then the columns of a result or an outcome."""
        import pandas

        return pandas.DataFrame(self._rows(by_block), columns=self._header(by_block))

    def to_csv(self, *, by_block: bool = False) -> str:
        """Return the text that the command line prints."""
        return table_text(self._header(by_block), self._rows(by_block))

    def plot(self, *, by_block: bool = False, ax: Any = None) -> "Figure":
        """Draw one panel for each state's total, with a curve for each setting; by block, a row for each block.

        Outcomes are drawn against the first parameter.
        `ax` is a list of Axes, one for each panel.
        """
        if isinstance(self.results[0], Outcome):
            return self._plot_outcomes(ax)
        from .._draw.courses import plot_sweep

        return plot_sweep(
            self.settings, [inner(result).plot_data(ax is not None) for result in self.results], by_block, ax
        )

    def _plot_outcomes(self, ax: Any) -> "Figure":
        from .._draw.outcomes import plot_swept_outcomes

        rows = [outcome._measures() for outcome in self.results]  # noqa: SLF001
        tables = {name: np.array([row.get(name, (None, None)) for row in rows], dtype=float) for name in rows[-1]}
        measures = {name: (table[:, 0], table[:, 1]) for name, table in tables.items()}
        return plot_swept_outcomes(self.settings, measures, self._title, ax)

    def __repr__(self) -> str:
        return f"<Sweep: {len(self.settings)} settings of {', '.join(self.settings[0])}, {self._title}>"

    @property
    def _title(self) -> str:
        last = inner(self.results[-1])
        return last._title if isinstance(last, Outcome) else last.title  # noqa: SLF001

    def _header(self, by_block: bool) -> list[str]:
        if by_block and isinstance(self.results[0], Outcome):
            raise Net2crnError("outcomes are of all blocks together, so they take no by_block.")
        columns = _table(self.results[0], by_block)[0]
        return [f"{name} (parameter)" if name in columns else name for name in self.settings[0]] + columns

    def _rows(self, by_block: bool) -> Iterator[tuple[Any, ...]]:
        for setting, result in zip(self.settings, self.results):
            yield from ((*setting.values(), *row) for row in _table(result, by_block)[1])


def _table(result: Any, by_block: bool) -> tuple[list[str], Iterable[tuple[Any, ...]]]:
    if isinstance(result, Outcome):
        cells = result._cells()  # noqa: SLF001
        return list(cells), [tuple(cells.values())]
    return inner(result).header(by_block), inner(result).rows(by_block)
