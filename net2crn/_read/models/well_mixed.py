"""Read the user's own well-mixed model, in SBML or Antimony, as a checked model file."""

import functools
from dataclasses import dataclass
from typing import Any

from ..._errors import AccuracyWarning, HeldNotice, Net2crnError, Notice, notify
from .model_file import ModelFile
from .sbml_source import read_sbml

_LARGEST_GAP = 0.01  # of the population


@dataclass(frozen=True)
class _Checked:
    text: str
    notices: list[HeldNotice]
    agrees: bool


def translation_text(original: str, place: str, name: str) -> str:
    """Return the model file for this SBML or Antimony, and say what was changed and how well it agrees."""
    checked = _checked(original, place, name)
    for notice in checked.notices:
        notify(notice.message, notice.category)
    return checked.text


@functools.lru_cache(maxsize=1)  # a command reads its model several times
def _checked(original: str, place: str, name: str) -> _Checked:
    """Return the translation whose population is fixed, or one that follows it if only that agrees."""
    document = read_sbml(original, place)
    fixed = _attempt(document, place, name, follows_population=False)
    if fixed.agrees:
        return fixed
    following = _attempt(document, place, name, follows_population=True)
    return following if following.agrees else fixed


def _attempt(document: Any, place: str, name: str, follows_population: bool) -> _Checked:
    import libsbml

    from .translation import translated
    from .translation_check import translation_gap

    try:
        translation = translated(document.getModel(), name, follows_population)
    except Net2crnError as error:
        raise type(error)(f"{place}: {error.message}") from None
    notices = [HeldNotice(f"{place}: {'; '.join(translation.remarks)}.", Notice)] if translation.remarks else []
    model = ModelFile(translation.text, place).model(name, {})
    try:
        gap, state, time = translation_gap(libsbml.writeSBMLToString(document), model, translation.amounts)
    except Net2crnError as error:
        notices.append(HeldNotice(f"{place}: the translation is unchecked, as {error.message}.", AccuracyWarning))
        return _Checked(translation.text, notices, agrees=False)
    if gap > _LARGEST_GAP:
        message = (
            f"{place}: well mixed, the translation is off from the original by {gap:.1%} of the population, in "
            f"{state} at t={time:.3g}. A common cause is a law that divides by a population that shrinks, since the "
            "translation holds that at its first size."
        )
        notices.append(HeldNotice(message, AccuracyWarning))
    else:
        message = (
            f"{place}: well mixed and at the original's values, the translation gives its solution in libRoadRunner to "
            f"within {max(100 * gap, 0.01):.2f}% of the population."
        )
        notices.append(HeldNotice(message, Notice))
    return _Checked(translation.text, notices, agrees=gap <= _LARGEST_GAP)
