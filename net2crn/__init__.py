"""Turn a spreading process on a contact network into a small chemical reaction network.

The names below are the whole public interface. Each loads its libraries when it is first used.
"""

import importlib
from typing import TYPE_CHECKING

from . import _cache
from ._errors import AccuracyWarning, LimitError, Net2crnError, Notice
from ._version import __version__ as __version__

if TYPE_CHECKING:
    from ._api.export import export, to_copasi, to_gillespy2, to_tellurium
    from ._api.fit import fit
    from ._api.info import info
    from ._api.outcome import outcome
    from ._api.reduce import reduce
    from ._api.simulate import simulate
    from ._api.sweep import sweep
    from ._api.validate import validate
    from ._crn.reaction_network import ReactionNetwork
    from ._model.model import Model
    from ._network.network import Network
    from ._read.models.model import load_model, models
    from ._read.networks.network import load_network
    from ._results.fit import Fit
    from ._results.outcome import Outcome
    from ._results.result import Result
    from ._results.sweep import Sweep
    from ._validate.validation import Validation

_cache.ensure_kernel_cache()

_HOMES = {
    "_api.export": ("export", "to_copasi", "to_gillespy2", "to_tellurium"),
    "_api.fit": ("fit",),
    "_api.info": ("info",),
    "_api.outcome": ("outcome",),
    "_api.reduce": ("reduce",),
    "_api.simulate": ("simulate",),
    "_api.sweep": ("sweep",),
    "_api.validate": ("validate",),
    "_read.models.model": ("load_model", "models"),
    "_read.networks.network": ("load_network",),
    "_validate.validation": ("Validation",),
    "_model.model": ("Model",),
    "_network.network": ("Network",),
    "_crn.reaction_network": ("ReactionNetwork",),
    "_results.fit": ("Fit",),
    "_results.outcome": ("Outcome",),
    "_results.result": ("Result",),
    "_results.sweep": ("Sweep",),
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
    "Sweep",
    "Validation",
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
