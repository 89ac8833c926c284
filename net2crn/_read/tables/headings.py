"""The column headings that leave no doubt."""

import itertools
import re
from collections.abc import Sequence

from .table import key_of

_STEMS = ("", "node", "id", "nodeid", "vertex", "v", "x", "name", "person", "individual", "ind", "user", "actor")
_ENDPOINTS = [
    *(
        (stem_before + source + stem_after, stem_before + target + stem_after)
        for source, target in [("source", "target"), ("from", "to"), ("src", "dst"), ("source", "destination")]
        for stem in ("", "id", "node", "nodeid", "name")
        for stem_before, stem_after in ((stem, ""), ("", stem))
    ),
    *((stem + source, stem + target) for stem in _STEMS[1:] for source, target in ("12", "ab", "ij")),
    *(
        (pair.partition("/")[0], pair.partition("/")[2])
        for pair in """i/j u/v src/dest src/tgt src/trg sender/receiver sender/recipient ego/alter tail/head
        origin/destination infector/infectee infectorid/infecteeid user1id/user2id sourcepid/targetpid""".split()
    ),
]
NOT_ENDPOINTS = frozenset(
    "weight weights w value count n duration strength t time timestamp date day year type label id index".split()
)
INFECTOR_HEADINGS = ("infector", "infectorid", "infectedby", "sourcecase", "sourcecaseid")
_CASES = ("caseid", "case", "id", "patientid", "patient")
CONTACT_WORDS = frozenset("contact friend partner alter neighbor neighbour nominee nomination peer".split())
_HEADING_WORDS = CONTACT_WORDS | frozenset(
    """id case index source target from to infector infectee infected by node vertex name person patient individual
    ego parent child donor recipient sender receiver respondent participant primary secondary""".split()
)
NODE_HEADINGS = ("id", "node", "nodeid", "vertex", "name", "label", "i")
GROUP_HEADINGS = ("group", "block", "class", "community", "cluster", "partition", "modularityclass", "department")
PROPERTY_HEADINGS = (*GROUP_HEADINGS, "age", "sex", "gender", "degree", "weight", "status", "state", "type")


def endpoint_headings(row: Sequence[str]) -> tuple[int, int] | None:
    """Return the columns of an edge's source and target, if well-known headings name them."""
    keys = [key_of(cell) for cell in row]
    for source, target in _ENDPOINTS:
        if keys.count(source) == keys.count(target) == 1:
            return keys.index(source), keys.index(target)
    for source, target in itertools.product(INFECTOR_HEADINGS, _CASES):
        if keys.count(source) == keys.count(target) == 1:
            return keys.index(source), keys.index(target)
    return None


def is_heading(cell: str) -> bool:
    """Return whether the cell is made of words that head a column of nodes, as 'CaseID' and 'contacts' are."""
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell).casefold())
    return bool(words) and all(word.removesuffix("s") in _HEADING_WORDS for word in words)


def stem_of(heading: str) -> str | None:
    """Return a heading without its number, such as 'friend' for 'Friend 2', or None if it has no number."""
    numbered = re.fullmatch(r"(\D+)\d+", key_of(heading))
    return numbered[1] if numbered else None


def looks_like_header(row: Sequence[str]) -> bool:
    """Return whether the row could head a list of edges or of groups, judged by its names alone."""
    keys = {key_of(cell) for cell in row}
    names_groups = not keys.isdisjoint(NODE_HEADINGS) and not keys.isdisjoint(GROUP_HEADINGS)
    return names_groups or endpoint_headings(row) is not None
