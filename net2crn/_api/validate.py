"""Measure the error of a reduction."""

from typing import Any, Unpack

from .._errors import choose
from .._validate.validation import Validation
from .._values.settings import Grid
from .setup import ModelSource, Problem, Setup


def validate(
    source: Any,
    model: ModelSource | None = None,
    *,
    by_definition: bool = False,
    until: float = 10.0,
    points: int = 101,
    seed: int | None = None,
    **setup: Unpack[Setup],
) -> Validation:
    """Compare a reduction with the full chain."""
    from .._validate.exact import validate_by_definition, validate_exactly

    grid, problem = Grid(until, points), Problem(source, model, seed, setup)
    if by_definition:
        return validate_by_definition(
            problem.process, choose("counting", problem.counting, ("node", "edge", "edge-degree")), grid
        )
    return validate_exactly(problem.reduction(), grid)
