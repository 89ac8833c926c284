"""The one table of the options of the reduction.

The command line, `Setup`, and the signatures and docstrings of the public functions all follow from it. It is written
as TypedDicts, so that a type checker reads it too. `--help` loads this file, so it imports no heavy library.
"""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, TypedDict, get_args

from .option_text import counts_by_state, joined, nodes_by_state, numbers_by_name, ranges_by_name


@dataclass(frozen=True, kw_only=True)
class Spec:
    """What the table says of one option. Its flag is its name with hyphens, such as --initial-nodes.

    Attributes
    ----------
    heading : str
        The section of --help in which it stands.
    help : str
        Its line in --help.
    doc : str
        Its text in a docstring, if that differs from `help`.
    metavar : str or None
        What --help shows for its value. A switch has none.
    default : object
    is_repeatable : bool
        Whether the flag may be given several times.
    read : callable or None
        Turns the flag and what was typed after it into the value, where Python does not take that text as it is.
    without_model : {'used', 'ignored', 'refused'}
        What `info` does with the option if it is given no model. It says so if it ignores one.
    annotation : type
        The type that stands beside the `Spec` in the table. `specs_of` fills it in.
    """

    heading: Literal["Network", "Times", "Model", "Scenario", "Start", "Reduction"]
    help: str
    doc: str = ""
    metavar: str | None = None
    default: Any = None
    is_repeatable: bool = False
    read: Callable[[str, Any], Any] | None = None
    without_model: Literal["used", "ignored", "refused"] = "refused"
    annotation: Any = None


class NetworkKeywords(TypedDict, total=False):
    """The options that say how to read a network. `load_network` takes only these."""

    columns: Annotated[
        str | Sequence[str | int] | None,
        Spec(
            heading="Network",
            metavar="A,B",
            help="The nodes' columns, by name or from 1; also A,B+C or 'A&B,C&D'.",
            doc="The two columns of a table that hold the nodes, by heading or by number from 1. '2+3+4' gives "
            "several contacts in a row, '2+' several in a cell, and '1&2' an id made of two columns.",
            without_model="used",
        ),
    ]
    missing: Annotated[
        str | float | Iterable[str | float] | None,
        Spec(
            heading="Network",
            metavar="VALUE",
            help="A cell that names no node, such as NA; repeatable.",
            doc="Cells of a table that name no node, such as 'NA' or -1. Their row gives a node, but no edge.",
            is_repeatable=True,
            without_model="used",
        ),
    ]
    weight: Annotated[
        str | int | None,
        Spec(
            heading="Network",
            metavar="COLUMN",
            help="The weight column or attribute; 'count' counts a pair's rows.",
            doc="The column or edge attribute with the weights; 'weight' for the entries of a matrix; 'count' for the "
            "number of rows of each pair. Without it, every edge counts 1.",
            without_model="used",
        ),
    ]
    directed: Annotated[
        bool,
        Spec(
            heading="Network",
            help="Keep directions: a row A B lets A change B.",
            doc="Keep directions. The arc from a to b lets a change b.",
            default=False,
            without_model="used",
        ),
    ]
    layer: Annotated[
        str | int | None,
        Spec(
            heading="Network",
            metavar="COLUMN|groups",
            help="What names each edge's layer; groups gives within and between.",
            doc="The column or edge attribute that names each edge's layer; 'relation' for Pajek's relations. A pair "
            "may be in several layers, and its weight in the network is the sum over them. Where `groups` is "
            "given, 'groups' makes the layers `within` and `between` them.",
            without_model="used",
        ),
    ]
    where: Annotated[
        str | Sequence[str] | None,
        Spec(
            heading="Network",
            metavar="'distance<=4'",
            help="Keep only these rows or edges; repeatable.",
            doc="Keep only the rows or edges that meet these conditions, such as ``'distance<=4'``. All nodes are "
            "kept.",
            is_repeatable=True,
            without_model="used",
        ),
    ]
    members: Annotated[
        str | Sequence[str] | None,
        Spec(
            heading="Network",
            metavar="household,class",
            help="A row is a person; those who share a value all meet.",
            doc="The table has one row for each person. Those who share a value in one of these columns all meet, in "
            "a layer of that name. 'everyone' adds a well-mixed layer. A blank, NA or `missing` value is no "
            "membership.",
            without_model="used",
        ),
    ]
    people: Annotated[
        int | None,
        Spec(
            heading="Network",
            metavar="N",
            help="The size of a population file, or of town.",
            doc="The number of people, in place of that in a population file.",
            without_model="used",
        ),
    ]
    time: Annotated[
        str | int | Sequence[str | int] | None,
        Spec(
            heading="Times",
            metavar="COLUMN|START,END",
            help="When each contact happens; also START,+LENGTH.",
            doc="The column or edge attribute with the time of each contact, or the two with its start and end, or "
            "its start and duration as in ``'start,+duration'``. Time 0 is the first contact, or that of the data "
            "where both have dates. Without it, every contact is always on.",
            without_model="used",
        ),
    ]
    resolution: Annotated[
        str | float | None,
        Spec(
            heading="Times",
            metavar="SPAN",
            help="How long a stamp lasts; by default the least step between stamps.",
            doc="How long a stamp lasts, in the file's unit; by default the smallest step between stamps.",
            without_model="used",
        ),
    ]
    time_unit: Annotated[
        str | float | None,
        Spec(
            heading="Times",
            metavar="SPAN",
            help="The unit of the rates, in the file's units; for dates, hour or day.",
            doc="The unit of the rates, as a number of the file's units. With dates or clock times it may be a word "
            "such as 'hour'.",
            without_model="used",
        ),
    ]
    period: Annotated[
        str | float | None,
        Spec(
            heading="Times",
            metavar="T",
            help="The record repeats after this time, in the unit of the rates.",
            without_model="used",
        ),
    ]


class EditKeywords(TypedDict, total=False):
    """The options that also change a reaction network which is already reduced."""

    set: Annotated[
        Mapping[str, Any] | None,
        Spec(
            heading="Model",
            metavar="NAME=VALUE",
            help="A parameter, or NAME[GROUP]; repeatable.",
            doc="Values of parameters, such as ``{'nu[Teachers]': 0.2}``, also of those that only `at` and `when` "
            "name.",
            is_repeatable=True,
            read=numbers_by_name,
        ),
    ]
    initial: Annotated[
        Mapping[str, Any] | str | None,
        Spec(
            heading="Start",
            metavar="I=3|I=5%|uniform",
            help="Drawn at random; also I[GROUP]=1 or 'V=10% by degree'; repeatable.",
            doc="The start, such as ``{'I': 3}``, ``{'I': '5%'}``, ``'I=1,V=10% by degree'`` or ``'uniform'``; by "
            "default the model's own.",
            is_repeatable=True,
            read=joined,
            without_model="ignored",
        ),
    ]
    initial_nodes: Annotated[
        Mapping[str, Iterable[Hashable]] | None,
        Spec(
            heading="Start",
            metavar="I=a,b,c",
            help="Named nodes; repeatable.",
            doc="State -> the nodes that start in it.",
            is_repeatable=True,
            read=nodes_by_state,
            without_model="ignored",
        ),
    ]
    at: Annotated[
        str | Sequence[str] | Mapping[Any, Mapping[str, Any]] | None,
        Spec(
            heading="Scenario",
            metavar="TIME:NAME=VALUE",
            help="An event; also 'TIME every PERIOD:...'; repeatable.",
            doc="Events at a time, such as ``'5 every 7:open=0'`` or ``{10: {'open': 0}}``.",
            is_repeatable=True,
        ),
    ]
    when: Annotated[
        str | Sequence[str] | Mapping[Any, Mapping[str, Any]] | None,
        Spec(
            heading="Scenario",
            metavar="CONDITION:NAME=VALUE",
            help="Such as 'I[each]>=3 for 6:open[each]=0'; repeatable.",
            doc="Events on a condition, such as ``'I >= 8:open=0'``. ``'I[each] >= 3 for 6:open[each]=0'`` watches "
            "each group, and undoes its change after a time.",
            is_repeatable=True,
        ),
    ]


class SetupKeywords(NetworkKeywords, EditKeywords, total=False):
    """All the options of the reduction. Every function that takes a network and a model takes them."""

    r0: Annotated[
        float | None,
        Spec(
            heading="Model",
            metavar="VALUE",
            help="Scale transmission to this reproduction number of the network.",
            doc="Set the transmission parameter so that the network has this reproduction number.",
        ),
    ]
    cases: Annotated[
        str | Sequence[str] | None,
        Spec(
            heading="Model",
            metavar="'S->E'",
            help="A move that counts as a case; by default, infections.",
            doc="The moves that count as cases, such as ``'S->E'``; by default those into an infected state from any "
            "other.",
            is_repeatable=True,
        ),
    ]
    scenario: Annotated[
        str | None,
        Spec(
            heading="Scenario",
            metavar="NAME",
            help="Use this one of the model file's scenarios.",
            doc="The name of one of the model's scenarios, whose options are added to these.",
        ),
    ]
    presence: Annotated[
        str | Sequence[str] | Mapping[str, str] | None,
        Spec(
            heading="Scenario",
            metavar="NAME",
            help="A parameter that scales a group's contacts; or LAYER=NAME.",
            doc="The parameter that scales a group's contacts in both directions, or layer -> such a parameter.",
            is_repeatable=True,
        ),
    ]
    stages: Annotated[
        Mapping[str, int] | None,
        Spec(
            heading="Scenario",
            metavar="STATE=N",
            help="An Erlang time in the state, with the same mean.",
            doc="State -> the number of stages of its Erlang waiting time.",
            is_repeatable=True,
            read=counts_by_state,
        ),
    ]
    groups: Annotated[
        Any,
        Spec(
            heading="Reduction",
            metavar="FILE|ATTRIBUTE",
            help="Your own blocks of nodes; FILE:COLUMN picks a column.",
            doc="Your own partition: a mapping from node to group, the name of an attribute, a file, or a list of "
            "sets of nodes.",
            without_model="used",
        ),
    ]
    ungrouped: Annotated[
        str | None,
        Spec(
            heading="Reduction",
            metavar="LABEL",
            help="A block for the nodes that have no group.",
            doc="The label of a block for the nodes that `groups` leaves out; without it, they are an error.",
            without_model="used",
        ),
    ]
    partition: Annotated[
        Literal["degree", "spectral", "random", "dynamics"] | None,
        Spec(
            heading="Reduction",
            metavar="NAME",
            help="Compute the blocks: degree (default), spectral, random or dynamics.",
            doc="A computed partition; 'degree' by default.",
            without_model="used",
        ),
    ]
    blocks: Annotated[
        int | None,
        Spec(
            heading="Reduction",
            metavar="K",
            help="How many to compute; at most 4 by default, and 1 if fitted.",
            doc="The number of blocks of a computed partition; at most 4 by default.",
            without_model="used",
        ),
    ]
    counting: Annotated[
        Literal["node", "power", "calibrated", "pair", "edge", "edge-degree"] | None,
        Spec(
            heading="Reduction",
            metavar="NAME",
            help="What is counted: node (default), power, calibrated, pair, edge or edge-degree.",
            doc="What is counted; 'node' by default. 'power' and 'calibrated' fit their rate laws to runs of the "
            "network, and have one block unless a partition is asked for. 'power' gives a law of one line, and "
            "'calibrated' a closer one.",
            without_model="ignored",
        ),
    ]
    range: Annotated[
        Mapping[str, Sequence[float]] | None,
        Spec(
            heading="Reduction",
            metavar="NAME=LOW:HIGH",
            help="Where a fitted rate law must hold; repeatable.",
            doc="Parameter -> (low, high): where a calibrated model must hold. By default, half to double each "
            "parameter that multiplies a neighbour count.",
            is_repeatable=True,
            read=ranges_by_name,
        ),
    ]
    any_start: Annotated[
        bool,
        Spec(
            heading="Reduction",
            help="Fit a law that also holds for other starts and for added events.",
            doc="With 'power' or 'calibrated', fit a law that also holds for other first cases, for immunity at the "
            "start, and through changes of the parameters during a run. A model whose infection can stay always "
            "gets such a law.",
            default=False,
            without_model="ignored",
        ),
    ]
    merged: Annotated[
        bool | None,
        Spec(
            heading="Reduction",
            help="One contact reaction for each block; by default from 5 blocks.",
            doc="Join the contact reactions of a block into one, with the same law; by default from 5 blocks on.",
            without_model="ignored",
        ),
    ]


def specs_of(keywords: Any) -> dict[str, Spec]:
    """Return the options of one of the classes above, by name."""
    specs = {}
    for name, row in keywords.__annotations__.items():
        annotation, spec = get_args(row)
        specs[name] = replace(spec, annotation=annotation)
    return specs


OPTIONS = specs_of(SetupKeywords)
