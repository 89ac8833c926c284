import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import net2crn
from net2crn._public.face import inner

ROWS = [("a", "b", "home"), ("b", "c", "home"), ("a", "b", "work"), ("c", "d", "work")]
EXPECTED = {"home": {"ab": 1, "ba": 1, "bc": 1, "cb": 1}, "work": {"ab": 1, "ba": 1, "cd": 1, "dc": 1}}
PAJEK = '*Vertices 3\n1 a\n2 b\n3 c\n*Arcs :1 "likes"\n1 2\n*Arcs :2\n1 3\n*Edges :1\n2 3\n'


def read(folder, text, **options):
    (folder / "net").write_text(text, encoding="utf-8")
    return net2crn.load_network(folder / "net", **options)


def layers(network):
    assert np.array_equal(
        sum(layer.arcs("a test").toarray() for layer in inner(network).layers.values()), network.adjacency.T.toarray()
    )
    assert all(layer.arcs("a test").has_sorted_indices for layer in inner(network).layers.values())
    return {
        name: {
            f"{network.labels[j]}{network.labels[i]}": value for (i, j), value in layer.arcs("a test").todok().items()
        }
        for name, layer in inner(network).layers.items()
    }


def test_every_format_gives_the_same_layers(tmp_path):
    graph = nx.MultiGraph([(a, b, {"kind": kind}) for a, b, kind in ROWS])
    frame = pd.DataFrame(ROWS, columns=["pupil", "friend", "kind"])[["kind", "pupil", "friend"]]
    frame.to_csv(tmp_path / "net.csv", index=False)
    frame.to_excel(tmp_path / "net.xlsx")
    for name in ("gml", "graphml", "gexf", "edgelist"):
        getattr(nx, f"write_{name}")(graph, tmp_path / f"net.{name}")
    (tmp_path / "net.json").write_text(json.dumps(nx.node_link_data(graph, edges="links")))
    for source in (graph, frame, *tmp_path.iterdir()):
        with pytest.warns(net2crn.Notice, match="1 pair in several layers.*weighted"):
            network = net2crn.load_network(source, layer="kind")
        assert (network.layers, layers(network), network.weighted) == (("home", "work"), EXPECTED, True)


def test_a_column_of_whole_numbers_is_not_taken_for_nodes(tmp_path):
    network = read(tmp_path, "10 1 2\n2 2 3\n2.0 1 3\n", layer=1, directed=True)
    assert layers(network) == {"2": {"23": 1, "13": 1}, "10": {"12": 1}}
    assert (network.layers, network.weighted) == (("2", "10"), False)


@pytest.mark.parametrize(("weight", "home", "work"), [(None, 1, 1), ("w", 2, 7), ("count", 2, 2)])
def test_each_layer_merges_its_own_repeats(tmp_path, weight, home, work):
    text = "from,to,w,kind\na,b,2,home\nb,a,2, home\na,b,3,work\na,b,4,work\nc,c,1,alone\n"
    expected = {"alone": {}, "home": {"ab": home, "ba": home}, "work": {"ab": work, "ba": work}}
    assert layers(read(tmp_path, text, layer="kind", weight=weight)) == expected


def test_pajek_relations(tmp_path):
    network = read(tmp_path, PAJEK, layer="relation", directed=True)
    assert layers(network) == {"likes": {"ab": 1, "bc": 1, "cb": 1}, "2": {"ac": 1}}
    with pytest.warns(net2crn.Notice, match="merged the relations 'likes', '2'"):
        assert read(tmp_path, PAJEK).layers == ()


def test_names_that_look_alike_get_a_notice(tmp_path):
    with pytest.warns(net2crn.Notice, match="'Home' and 'home', as different layers"):
        read(tmp_path, "from,to,kind\na,b,home\nb,c,Home\n", layer=3)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("from,to,kind\na,b,x\nb,c, \n", {"layer": "kind"}, "line 3: the layer .* is missing"),
        ("a b {'kind': 'x'}\nb c {}\n", {"layer": "kind"}, "line 2: the layer .* is missing"),
        ("a b {'kind': ['x', 'y']}\n", {"layer": "kind"}, "one name or number"),
        ("a b {'kind': 'x'}\n", {"layer": "kin"}, "Did you mean 'kind'"),
        ("from,to,kind\na,b,x\n", {"layer": "kin"}, "Did you mean 'kind'"),
        ("a,b,home\nb,c,home\n", {"layer": "home"}, "no column 'home'"),
        ("from,to,kind\na,b,x\n", {"layer": "to"}, "holds nodes"),
        ("from,to,kind\na,b,1\n", {"layer": 3, "weight": "kind"}, "both the weight and the layer"),
        (",a,b\na,0,1\nb,1,0\n", {"layer": "weight"}, "adjacency matrix"),
        ("*Vertices 2\n*Edges\n1 2\n", {"layer": "relation"}, "no attribute"),
        ("".join(f"1 2 {layer}\n" for layer in range(33)), {"layer": 3}, "33 layers"),
    ],
)
def test_refusals(tmp_path, text, options, message):
    with pytest.raises(net2crn.Net2crnError, match=message):
        read(tmp_path, text, **options)


def test_both_ways_to_store_an_accent_name_one_layer(tmp_path):
    assert read(tmp_path, "from,to,kind\na,b,e\u0301cole\nb,c,\xe9cole\n", layer=3).layers == ("école",)


def test_an_ignored_edge_attribute_is_offered_as_layers():
    with pytest.warns(net2crn.Notice, match="ignored 'place' .*; the option layer chooses"):
        net2crn.load_network("school")
