"""Show the options of the table in the signature and the docstring of a public function."""

import functools
import inspect
import re
import textwrap
from collections.abc import Callable, Mapping
from typing import Any, TypeVar, cast, get_args

from .._errors import unknown
from .options import Spec, specs_of

_Function = TypeVar("_Function", bound=Callable[..., Any])
_DOC_WIDTH = 112
_LATER_SECTION = re.compile(r"\n\n(?=(?:Returns|Examples)\n-)|\Z")


def with_options(function: _Function) -> _Function:
    """Spell out the last parameter of a function, such as ``**setup: Unpack[SetupKeywords]``, as one for each option.

    The function then refuses any other keyword, and suggests the nearest one that it takes.
    """
    written = inspect.signature(function)
    *named, rest = written.parameters.values()
    specs = specs_of(get_args(rest.annotation)[0])
    options = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=spec.default, annotation=spec.annotation)
        for name, spec in specs.items()
    ]
    signature = written.replace(parameters=[*named, *options])

    @functools.wraps(function)
    def checked(*arguments: Any, **keywords: Any) -> Any:
        for name in keywords:
            if name not in signature.parameters:
                raise unknown("keyword", name, signature.parameters)
        return function(*arguments, **keywords)

    checked.__signature__ = signature  # type: ignore[attr-defined]
    checked.__annotations__ = {name: parameter.annotation for name, parameter in signature.parameters.items()}
    checked.__annotations__["return"] = signature.return_annotation
    checked.__doc__ = _documented(inspect.getdoc(function) or "", specs)
    return cast(_Function, checked)


def _documented(docstring: str, specs: Mapping[str, Spec]) -> str:
    """Return the docstring with a section for the options, after that of its own parameters."""
    lines = ["Other Parameters", "----------------"]
    for name, spec in specs.items():
        lines.append(f"{name} : {_type_text(spec.annotation)}")
        lines += [f"    {line}" for line in textwrap.wrap(spec.doc or spec.help, _DOC_WIDTH, break_on_hyphens=False)]
    start, end = _LATER_SECTION.split(docstring, maxsplit=1)
    return "\n\n".join(filter(None, [start, "\n".join(lines), end]))


def _type_text(annotation: Any) -> str:
    """Return a type as a docstring gives it, such as 'str or int, optional'."""
    kinds = []
    members = get_args(annotation) or [annotation]
    for member in members:
        choices = get_args(member)
        if choices and all(isinstance(choice, str) for choice in choices):
            kinds.append("{" + ", ".join(map(repr, choices)) + "}")
        elif member is not type(None):
            kinds.append(member.__name__.lower())
    text = " or ".join(kinds)
    return f"{text}, optional" if type(None) in members else text
