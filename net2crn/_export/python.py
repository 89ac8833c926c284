"""A Python module that solves the rate equations with NumPy and SciPy alone."""

import json
import keyword

from .._files import render_template
from .contents import Contents
from .source_code import source_code
from .source_laws import Language, number_text, wrapped

_WIDTH = 100
# The names that the template uses in the functions that hold the model's own.
_TEMPLATE_WORDS = "np float time counts parameters updated Event PARAMETERS SPECIES START CHANGES"
PYTHON = Language(frozenset([*keyword.kwlist, *_TEMPLATE_WORDS.split()]), " ** ", "np.exp", "np.log", "np.maximum")


def python_file(contents: Contents) -> bytes:
    """Return the Python module for a user."""
    code = source_code(contents, PYTHON)
    return render_template(
        "model.py.j2", code=code, number=number_text, quoted=_quoted, assigned=_assigned, returned=_returned
    ).encode()


def _quoted(text: str) -> str:
    return json.dumps(text) if text.isascii() else ascii(text)


def _assigned(variables: list[str], law: str) -> str:
    """Return an assignment within a function, to one variable or to several."""
    if len(variables) > 1:
        return _statement("", ", ".join(variables), f" = {law}")
    return _statement(f"{variables[0]} = ", law, "")


def _returned(variables: list[str]) -> str:
    return _statement("return np.array([", ", ".join(variables), "])", brackets=("", ""))


def _statement(before: str, middle: str, after: str, brackets: tuple[str, str] = ("(", ")")) -> str:
    """Return a statement within a function. If it is long, its middle gets lines of its own within the brackets."""
    line = f"    {before}{middle}{after}"
    if len(line) <= _WIDTH:
        return line
    inside = (" " * 8 + part for part in wrapped(middle, _WIDTH - 8))
    return "\n".join([f"    {before}{brackets[0]}", *inside, f"    {brackets[1]}{after}"])
