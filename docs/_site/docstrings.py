"""A Griffe extension that shows parameters and attributes as their docstring gives them.

Griffe's own reading gives all names on a line the type and default of the first, and takes the first choice of a set
for the default. It also reads only the source, where the options of the reduction are not spelt out.
"""

import inspect
import re

import griffe

import net2crn

SECTION = re.compile(r"^(Parameters|Other Parameters|Attributes)\n-+\n((?:.+\n?)+)", re.MULTILINE)
ENTRY = re.compile(r"^(\S.*?)(?: : (.*))?$\n?((?: .*\n?)*)", re.MULTILINE)
DESCRIBE_OPTIONS = ("load_network", "reduce")  # the other functions refer to these


class AsWritten(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: object) -> None:
        if isinstance(obj, griffe.Function) and obj.path.startswith("net2crn._api.") and obj.name in net2crn.__all__:
            _spell_out_options(obj)
        if obj.docstring:
            obj.docstring.value = SECTION.sub(_section, obj.docstring.value)


def _spell_out_options(documented: griffe.Function) -> None:
    """Give a public function the keywords that it has once it is imported."""
    function = getattr(net2crn, documented.name)
    if not (documented.docstring and hasattr(function, "__signature__")):
        return
    *named, _options = documented.parameters
    added = [
        griffe.Parameter(name, kind=griffe.ParameterKind.keyword_only, default=repr(parameter.default))
        for name, parameter in inspect.signature(function).parameters.items()
        if name not in documented.parameters
    ]
    documented.parameters = griffe.Parameters(*named, *added)
    if documented.name in DESCRIBE_OPTIONS:
        documented.docstring.value = function.__doc__


def _section(match: re.Match[str]) -> str:
    return f"**{match[1]}:**\n\n{ENTRY.sub(_entry, match[2])}"


def _entry(match: re.Match[str]) -> str:
    names, kind, text = match.groups()
    head = f"- **`{names}`**" + (f" (*{kind}*)" if kind else "")
    return f"{head}: {' '.join(text.split())}\n" if text else f"{head}\n"
