"""The user's own partition."""

import csv
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .._errors import Net2crnError, listing, unknown
from .._files import without_formula_guard
from .._values.network import Network
from .._values.partition import Partition
from .text import read_text


def read_groups(network: Network, groups: Any) -> Partition:
    if isinstance(groups, Mapping):
        pairs = [(network._locate(node), group) for node, group in groups.items()]
    elif not isinstance(groups, str | Path):
        pairs = [(network._locate(node), number) for number, nodes in enumerate(groups, 1) for node in nodes]
    elif str(groups) in network._attributes:
        pairs = list(network._attributes[str(groups)])
    elif Path(groups).is_file():
        rows = csv.reader(read_text(Path(groups)).splitlines())
        cells = (map(without_formula_guard, row) for row in rows if row != ["node", "block"])
        pairs = [(network._locate(node), group) for node, group in cells]
    else:
        raise unknown("file or attribute", groups, network._attributes)
    label_of = dict(pairs)
    if missing := [label for node, label in enumerate(network.labels) if node not in label_of]:
        raise Net2crnError(f"these nodes have no group: {listing(missing)}.")
    return Partition.labelled([str(label_of[node]) for node in range(network.nodes)], "given groups")
