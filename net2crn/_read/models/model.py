"""Read a model from a file, or from a mapping with the same keys."""

import functools
import os
import tomllib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..._errors import LimitError, Net2crnError, listing, shorten, unknown
from ..._files import TEMPLATES, FilePath
from ..._messages import Option
from ..._model.events import Event
from ..._model.model import ResolvedModel, Scenario, flat_values, parameter_value
from ..._model.rate_parser import split_name
from ..._model.relative import before_scenario
from ..._model.stages import staged
from ..._network.initial import names_in_start
from ..tables.text import MIB, read_text
from .events import check_events, names_in
from .model_file import ModelFile, named_moves, parameters_in
from .sbml_source import MAX_SBML_BYTES, SUFFIXES, is_model_text, is_runner, sbml_of_runner
from .scenarios import Presences, presence_pairs, with_presence
from .well_mixed import translation_text

MAX_BYTES = MIB

Stages = Mapping[str, int] | None
CaseMoves = str | Sequence[str] | None


def models(source: Any = None) -> dict[str, str]:
    """The built-in models, or the translation of your own well-mixed one.

    Parameters
    ----------
    source : path, str or RoadRunner, optional
        A model in SBML or Antimony, as `load_model` takes it.

    Returns
    -------
    dict
        Name -> the text of its model file, to copy and edit.
    """
    if source is None:
        paths = sorted((TEMPLATES / "models").glob("*.toml"))
        return {path.stem: path.read_text(encoding="utf-8") for path in paths}
    if not _is_well_mixed(source):
        raise Net2crnError(f"{shorten(str(source))} is no SBML or Antimony, whose files end in {listing(SUFFIXES)}.")
    text, name, _ = _translation(source)
    return {name: text}


def built_in_name(name: str) -> str:
    """Return the name as the built-in models spell it."""
    return name.lower().replace("rumor", "rumour").replace("-", "_")


def read_model(
    source: FilePath | Mapping[str, Any] | ResolvedModel,
    parameters: Mapping[str, object],
    events: Sequence[Event] = (),
    stages: Stages = None,
    presence: Presences = None,
    in_start: Collection[str] = (),
) -> ResolvedModel:
    """Return the model with these values, further events, stages and presence.

    An event or the presence may bring new parameters, and so may the start, whose names are `in_start`.
    """
    if not isinstance(stages, Mapping | None):
        raise Net2crnError(f"stages must be like {{'I': 3}}, not {stages!r}.")
    scaling = presence_pairs(presence, str(Option("presence")))
    added = {*names_in(events), *in_start, *dict(scaling).values()}
    new = {
        name: parameter_value(name, value)
        for name, value in flat_values(parameters).items()
        if split_name(name)[0] in added
    }
    if isinstance(source, ResolvedModel):
        model = source
    else:
        file, name, path = _model_file(source)
        for_file = {
            key: value
            for key, value in flat_values(parameters).items()
            if key not in new or split_name(key)[0] in file.names
        }
        model = file.model(name, for_file, path)
        if _is_well_mixed(source):
            model = replace(model, is_translated=True, has_translated_events=bool(model.events), is_checked=True)
        elif path is None and not isinstance(source, Mapping):
            model = replace(model, is_built_in=True, is_checked=True)
    if events or stages or scaling or new:
        scaling = tuple((dict(model.presence) | dict(scaling)).items())
        values = with_presence(model.parameters | new, scaling, model.states)
        events = (*model.events, *events)
        check_events(events, model.states, values, parameters_in(model.rules, model.states) | {*dict(scaling).values()})
        merged = tuple((dict(model.stages) | dict(stages or {})).items())
        model = replace(model, parameter_items=tuple(values.items()), events=events, stages=merged, presence=scaling)
    staged(model)  # for its checks
    return model.with_parameters(parameters) if parameters else model


def unvalued_names(source: FilePath | Mapping[str, Any] | ResolvedModel) -> set[str]:
    """Return the parameters that a model uses without giving them a value."""
    if isinstance(source, ResolvedModel):
        return set()
    file = _model_file(source)[0]
    return file.names - set(file.table("parameters")) - {*dict(file.presence).values()}


def in_scenario(model: ResolvedModel, scenario: Scenario) -> ResolvedModel:
    """Return the model with the scenario's values, events, start and stages."""
    before = model.parameters
    try:
        values = scenario.evaluated(before)
        in_start = names_in_start(dict(scenario.initial))
        changed = read_model(model, values, scenario.events, dict(scenario.stages), None, in_start)
    except Net2crnError as error:
        raise type(error)(f"in the scenario {scenario.name!r}: {error.message}") from None
    # A relative event starts from the value without the scenario, so that value stays as a parameter.
    changing = {split_name(name)[0] for event in changed.events for name, _ in event.sets}
    reread = changing & names_in(changed.events)
    kept = {
        before_scenario(name): before.get(name, before[bare])
        for name in values
        if (bare := split_name(name)[0]) in reread and bare in before
    }
    return replace(
        changed,
        parameter_items=(*changed.parameter_items, *kept.items()),
        initial_items=tuple((model.initial | dict(scenario.initial)).items()),
    )


def with_cases(model: ResolvedModel, given: CaseMoves) -> ResolvedModel:
    """Return the model that counts these moves as its cases. Each is written like 'S->E'."""
    if given is None:
        return model
    texts = given.split(",") if isinstance(given, str) else given
    if not isinstance(texts, Sequence) or not texts or not all(isinstance(text, str) for text in texts):
        raise Net2crnError(f"cases must be like ['S->E'], not {shorten(repr(given))}.")
    return replace(model, named_cases=named_moves(texts, model.rules, str(Option("cases"))))


def _model_file(source: FilePath | Mapping[str, Any]) -> tuple[ModelFile, str, Path | None]:
    if isinstance(source, Mapping):
        return ModelFile(source, "the model"), "model", None
    if _is_well_mixed(source):
        text, name, file = _translation(source)
        # A report can load a model that has no file only from its mapping.
        return (_parsed(text, str(source)) if file else ModelFile(tomllib.loads(text), "the model")), name, file
    if not isinstance(source, str | Path) and not hasattr(source, "__fspath__"):
        raise Net2crnError(
            "the model must be a name such as 'sis', a file, Antimony, a RoadRunner, a mapping or a Model, "
            f"not {source!r}."
        )
    path = Path(source)
    built_in = models()
    if isinstance(source, str) and (name := built_in_name(source)) in built_in:
        if path.is_file():
            raise Net2crnError(f"{source} is a built-in model and a file here; write ./{source} for the file.")
        return _parsed(built_in[name], name), name, None
    if not path.exists():
        raise unknown("model or model file", str(source), built_in)
    return _parsed(read_text(path, MAX_BYTES), str(path)), path.stem, path.absolute()


def _is_well_mixed(source: object) -> bool:
    if isinstance(source, str) and is_model_text(source):
        return True
    return Path(source).suffix.lower() in SUFFIXES if isinstance(source, str | os.PathLike) else is_runner(source)


def _translation(source: Any) -> tuple[str, str, Path | None]:
    """Return the text of the model file for a well-mixed model, its name, and the file that it came from."""
    if is_runner(source):
        source = sbml_of_runner(source)
    if isinstance(source, str) and is_model_text(source):
        if len(source) > MAX_SBML_BYTES:
            raise LimitError(f"the model has {len(source):,} characters, and the limit is {MAX_SBML_BYTES:,}.")
        return translation_text(source, "the model", "model"), "model", None
    path = Path(source)
    return translation_text(read_text(path, MAX_SBML_BYTES), str(path), path.stem), path.stem, path.absolute()


@functools.lru_cache(maxsize=1)
def _parsed(text: str, place: str) -> ModelFile:
    """Parse a model file. The last is kept, as `compare` needs it for each of its scenarios."""
    return ModelFile(text, place)
