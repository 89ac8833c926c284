"""New values that are relative to a parameter's own, as in beta = beta / 2."""

from collections.abc import Collection, Iterable

import sympy

from .evaluate import substitute
from .rate_parser import split_name


def in_each_group(changes: Iterable[tuple[str, sympy.Expr]], parameters: Collection[str]) -> dict[str, sympy.Expr]:
    """Return the changes, with each relative one written for every group that has a value among `parameters`.

    So halving beta halves it for everyone, and halving beta[A] halves that group's own value.
    """
    written: dict[str, sympy.Expr] = {}
    for name, value in changes:
        bare_name, group = split_name(name)
        bare = sympy.Symbol(bare_name)
        if group is None and value.has(bare):
            for parameter in parameters:
                if split_name(parameter)[0] == bare_name:
                    written.setdefault(parameter, substitute(value, {bare: sympy.Symbol(parameter)}))
        elif name in parameters and value.has(bare):
            value = substitute(value, {bare: sympy.Symbol(name)})
        written[name] = value
    return written


def before_scenario(name: str) -> str:
    """Return the name of the parameter that keeps the value which a scenario replaced. No user can write it."""
    return f"{name} before the scenario"
