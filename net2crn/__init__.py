"""Turn a spreading process on a contact network into a small chemical reaction network.

The names below are the whole public interface. Each loads its libraries when it is first used.
"""

import importlib
from typing import TYPE_CHECKING

from . import _cache
from ._errors import AccuracyWarning, LimitError, Net2crnError, Notice
from ._version import __version__ as __version__

if TYPE_CHECKING:
    from ._api.compare import compare
    from ._api.export import export, to_copasi, to_gillespy2, to_tellurium
    from ._api.fit import fit
    from ._api.info import info
    from ._api.load import load_model, load_network
    from ._api.outcome import outcome
    from ._api.reduce import reduce
    from ._api.simulate import simulate
    from ._api.sweep import sweep
    from ._api.validate import validate
    from ._public.model import Model
    from ._public.network import Network
    from ._public.reaction_network import ReactionNetwork
    from ._public.result import Result
    from ._public.stationary import StationaryValidation
    from ._public.sweep import Sweep
    from ._public.validation import Validation
    from ._read.models.model import models
    from ._results.fit import Fit
    from ._results.outcome import Outcome
    from ._results.scenarios import ScenarioTable

_cache.ensure_kernel_cache()

_HOMES = {
    "_api.export": ("export", "to_copasi", "to_gillespy2", "to_tellurium"),
    "_api.compare": ("compare",),
    "_api.fit": ("fit",),
    "_api.info": ("info",),
    "_api.outcome": ("outcome",),
    "_api.reduce": ("reduce",),
    "_api.simulate": ("simulate",),
    "_api.sweep": ("sweep",),
    "_api.validate": ("validate",),
    "_read.models.model": ("models",),
    "_api.load": ("load_model", "load_network"),
    "_public.validation": ("Validation",),
    "_public.stationary": ("StationaryValidation",),
    "_public.model": ("Model",),
    "_public.network": ("Network",),
    "_public.reaction_network": ("ReactionNetwork",),
    "_results.fit": ("Fit",),
    "_results.outcome": ("Outcome",),
    "_results.scenarios": ("ScenarioTable",),
    "_public.result": ("Result",),
    "_public.sweep": ("Sweep",),
}

__all__ = [
    "AccuracyWarning",
    "Fit",
    "LimitError",
    "Model",
    "Net2crnError",
    "Network",
    "Notice",
    "Outcome",
    "ReactionNetwork",
    "Result",
    "ScenarioTable",
    "StationaryValidation",
    "Sweep",
    "Validation",
    "compare",
    "export",
    "fit",
    "info",
    "load_model",
    "load_network",
    "models",
    "outcome",
    "reduce",
    "simulate",
    "sweep",
    "to_copasi",
    "to_gillespy2",
    "to_tellurium",
    "validate",
]


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
