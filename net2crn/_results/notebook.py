"""How a result is shown in a notebook."""

import html
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas

_MAX_ROWS = 24  # about a screenful; a longer table shows only its first and last rows


class Tabular(ABC):
    """A result that has a table. A notebook shows its one-line description above that table."""

    @abstractmethod
    def to_frame(self) -> "pandas.DataFrame":
        """Return the result as a tidy table."""

    def _summary(self) -> "pandas.DataFrame":
        """Return the table that a notebook shows."""
        return self.to_frame()

    def _repr_html_(self) -> str:
        title = html.escape(repr(self).removeprefix("<").removesuffix(">"))
        table = self._summary().to_html(index=False, escape=True, max_rows=_MAX_ROWS, na_rep="", border=0)
        # The classes keep MathJax from reading a label with dollar signs as a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore"><p>{title}</p>{table}</div>'


def figure_table(figures: dict[str, object]) -> "pandas.DataFrame":
    """Return a table of names and values, without the figures that are None."""
    import pandas

    rows = [
        (name, f"{value:.6g}" if isinstance(value, float) else value)
        for name, value in figures.items()
        if value is not None
    ]
    return pandas.DataFrame(rows, columns=["quantity", "value"])
