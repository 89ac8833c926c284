"""What `load_model` returns."""

from .._model.model import ResolvedModel
from .._model.rules import Rule
from .face import Face, shown


class Model(Face[ResolvedModel]):
    """A spreading process, as `load_model` returns it.

    Attributes
    ----------
    name, description : str
    states : tuple of str
    rules : tuple
        Each has a `source` and a `target` state, and a SymPy `rate`.
    parameters : dict of str to float
        A value for one group has a name such as 'nu[Teachers]'.
    initial : dict
        The start that is used when none is given.
    """

    name: str = shown()
    description: str = shown()
    states: tuple[str, ...] = shown()
    rules: tuple[Rule, ...] = shown()
    initial: dict[str, int | str] = shown()

    @property
    def parameters(self) -> dict[str, float]:
        """The value of each parameter, by name."""
        return self._inner.own_parameters
