"""What `reduce` returns."""

from collections.abc import Hashable

from .._crn.reaction_network import Parameter, Reaction, Reduction, Species
from .._export.latex import notebook_latex
from .._export.readable import model_text
from .face import Face, shown


class ReactionNetwork(Face[Reduction]):
    """A reduced model, as `reduce` returns it. Printing it shows the reactions.

    Attributes
    ----------
    species : tuple
        Each has an `id`, a `name`, an `initial` count, its `expected` value before rounding, and a
        `state` and `block` (None for edge and pair species). Node species come first, state by state.
    parameters : tuple
        Each has an `id`, a `name` and a `value`.
    reactions : tuple
        Each has an `id`, a `change` of (species id, step) pairs, and a SymPy `rate` over the ids.
    counting : str
    states, blocks : tuple of str
    mapping : dict
        Node -> block label, which `groups=` accepts.
    record : dict
        How it was made, as written into exported files.
    """

    species: tuple[Species, ...] = shown()
    parameters: tuple[Parameter, ...] = shown()
    reactions: tuple[Reaction, ...] = shown()
    counting: str = shown()
    states: tuple[str, ...] = shown()
    blocks: tuple[str, ...] = shown()
    mapping: dict[Hashable, str] = shown()
    record: dict[str, str] = shown()

    def __str__(self) -> str:
        return model_text(self._inner)

    def _repr_latex_(self) -> str:
        return notebook_latex(self._inner)
