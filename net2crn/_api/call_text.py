"""A call written out as Python, so that a report can say how to repeat it."""

import keyword
import os
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .._network.process import Process
from .._read.models.model import built_in_name, models
from .._read.models.model_file import MappingModel
from .options import OPTIONS


def as_text(arguments: Mapping[str, Any]) -> dict[str, str]:
    """Return each given argument as Python text, or as its own name where it is an object or long."""
    texts = {}
    for name, value in arguments.items():
        value = os.fspath(value) if isinstance(value, os.PathLike) else value
        if value is not None and not (value is False and _is_off_by_default(name)):
            is_short = isinstance(value, dict | list | tuple) and len(value) < 50 and len(repr(value)) < 500
            texts[name] = repr(value) if is_short or isinstance(value, str | int | float) else name
    return texts


def _is_off_by_default(name: str) -> bool:
    return name not in OPTIONS or OPTIONS[name].default is False


def validate_call(process: Process, was_reduced: bool, options: Mapping[str, Any]) -> str:
    """Return the two lines of Python that load the model and repeat a validation."""
    process, edits = process.unedited or (process, {})
    model = process.model
    arguments = dict(process.arguments)
    name_or_file = model.name if model.file is None else _file_text(model.file)
    source = model.literal if isinstance(model, MappingModel) else repr(name_or_file)
    values = {
        name: repr(value)
        for name, value in (process.base or model).parameters.items()
        if f"{name!r}:" not in arguments.get("set", "") and not (name in model.outside_rates and value == 1)
    }
    first = f"{arguments.pop('network')}, model"
    if was_reduced:
        first = f"net2crn.reduce({first}{_keywords(arguments)})"
        arguments = {}
    rest = _keywords(arguments | edits | as_text(options))
    return f"model = net2crn.load_model({source}{_keywords(values)})\nnet2crn.validate({first}{rest})"


def _file_text(file: Path) -> str:
    """Return the path, relative to the working folder if inside it, and never as a built-in model's name."""
    text = str(file.relative_to(Path.cwd()) if file.is_relative_to(Path.cwd()) else file)
    return f"./{text}" if built_in_name(text) in models() else text


def _keywords(texts: Mapping[str, str]) -> str:
    return "".join(
        f", {name}={text}" if _is_plain(name) else f", **{{{name!r}: {text}}}" for name, text in texts.items()
    )


def _is_plain(name: str) -> bool:
    """Return whether Python reads the name as itself. For example, it reads the micro sign as the letter mu."""
    return name.isidentifier() and not keyword.iskeyword(name) and unicodedata.normalize("NFKC", name) == name
