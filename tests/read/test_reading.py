import bz2
import gzip
import io
import json
import lzma
import random
import re
import tarfile
import tempfile
import zipfile
from pathlib import Path

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st

import net2crn
from net2crn._partition import METHODS


def read(folder, content, name="net.txt", **options):
    path = Path(folder) / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return net2crn.load_network(path, **options)


def arcs(network):
    entries = network.adjacency.tocoo()
    labels = [str(label) for label in network.labels]
    return {(labels[row], labels[column]): value for row, column, value in zip(entries.row, entries.col, entries.data)}


def both_ways(*edges):
    return {pair: weight for a, b, weight in edges for pair in ((a, b), (b, a))}


def workbook(**sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return buffer.getvalue()


def tarred(members):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:bz2") as archive:
        for name, text in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(text)
            archive.addfile(entry, io.BytesIO(text.encode()))
    return buffer.getvalue()


GRAPHML = """<?xml version="1.0"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="w" for="edge" attr.name="weight"><default>2</default></key>
<graph edgedefault="undirected"><node id="1"/><node id="2"/><node id="3"/>
<edge source="1" target="2"><data key="w">0.5</data></edge>
<edge source="2" target="3"/></graph></graphml>"""
GML = """Creator "x"\ngraph [\nnode [ id 1 ] node [ id 2 ] node [ id 3 ]\nedge [ source 1 target 2 weight 0.5 ]
edge [ source 2 target 3 weight 1.5 ]\nedge [ source 2 target 3 weight 0.5 ]\n]"""
CSV = "source,target,weight\n1,2,0.5\n2,3,2\n"

# Each is the path 1 - 2 - 3 with the weights 0.5 and 2.
WEIGHTED = {
    "csv": CSV,
    "tabs, any case": "FROM\tTo\tWEIGHT\n1\t2\t0.5\n2\t3\t2",
    "bars": "u|v|weight\n1|2|0.5\n2|3|2",
    "padding and empty rows": "\n Source , Target , Weight \n,,\n1 , 2, 0.5\n\n 2,3 ,2,\n,,\n",
    "decimal commas": "sep=;\nsource;target;weight\n1;2;0,5\n2;3;2\n",
    "title": "Contacts, spring term\n\n" + CSV,
    "padded title": "Contacts,,\n" + CSV,
    "gephi": "Source,Target,Type,Id,Label,Weight\n1,2,Undirected,0,,0.5\n2,3,Undirected,1,,2.0\n",
    "write.csv": '"","from","to","weight"\n"1",1,2,0.5\n"2",2,3,2\n',
    "write.csv, unknown names": '"","giver","taker","weight"\n"1",1,2,0.5\n"2",2,3,2\n',
    "write.table": '"from" "to" "weight"\n"1" 1 2 0.5\n"2" 2 3 2\n',
    "konect": "% sym positive\n% 2 3 3\n1 2 0.5 1100\n2 3 2 1200\n",
    "commented header": "# made today\n# source target weight\n1 2 0.5\n2 3 2  # the last\n",
    "dictionaries": "1 2 {'weight': np.float64(0.5), 'a': 'b c'}\n2 3 {'weight': 2}\n",
    "listed both ways": CSV + "2,1,0.5\n3,2,2\n",
    "matrix": ",1,2,3\n1,0,0.5,0\n2,0.5,0,2\n3,0,2,0\n",
    "matrix, shuffled with blanks": "id;3;1;2\n1;;;0,5\n2;2;0,5;\n3;;;2\n",
    "matrix from R": '"X1" "X2" "X3"\n"1" 0 0.5 0\n"2" 0.5 0 2\n"3" 0 2 0\n',
    "matrix market": "%MatrixMarket matrix coordinate real symmetric\n% note\n3 3 2\n2 1 0.5\n3 2 2\n",
    "matrix market array": "%%MatrixMarket matrix array real symmetric\n3 3\n0\n.5\n0\n0\n2\n0\n",
    "gml": GML,
    "graphml": GRAPHML,
    "pajek without vertex lines": "*Vertices 3\n*Edges\n1 2 0.5\n2 3 2\n",
    "pajek matrix": "*vertices 3\n*matrix\n0 0.5 0\n0.5 0 2\n0 2 0\n",
    "d3": '{"nodes": [{"name": "1"}, {"name": "2"}, {"name": "3"}],\n"links": [{"source": 0, "target": 1, '
    '"weight": 0.5},\n{"source": 1, "target": 2, "weight": 2}]}',
    "xlsx": workbook(Notes=[["hello"]], Data=[["Contacts"], [], ["From", "To", "Weight"], [1.0, 2, 0.5], [2, "3", 2]]),
    "bom": CSV.encode("utf-8-sig"),
    "utf-16": CSV.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": CSV.encode("utf-16-be"),
    "utf-16 xml": GRAPHML.replace('"1.0"', '"1.0" encoding="UTF-16"').encode("utf-16"),
    "cr": CSV.replace("\n", "\r"),
    "gzip": gzip.compress(GML.encode(), mtime=0),
    "bzip2": bz2.compress(CSV.encode()),
    "xz": lzma.compress(CSV.encode()),
    "zip": zipped({"readme.html": "x", "net.csv": CSV}),
    "tar": tarred({"x/README.x": "x", "x/meta.x": "x", "x/out.x": CSV}),
}


@pytest.mark.parametrize("form", WEIGHTED)
def test_every_form_is_known_by_its_content(tmp_path, form):
    assert arcs(read(tmp_path, WEIGHTED[form], weight="weight")) == both_ways(("1", "2", 0.5), ("2", "3", 2))
    assert arcs(read(tmp_path, WEIGHTED[form])) == both_ways(("1", "2", 1), ("2", "3", 1))


@pytest.mark.parametrize(
    ("content", "labels"),
    [
        ("1 2\n2 10", "1 2 10"),
        ("1 2\n01 1\n2 1", "1 2 01"),
        ("NA null\nnull a#1\n", "NA null a#1"),
        ("1\t2\n2  3\n3\t\t4", "1 2 3 4"),
        ("u v\nv w\n", "u v w"),
        ("a b\nu v\nb c\n", "a b u v c"),
        ("v0 v1\nv1 v2\n", "v0 v1 v2"),
        ("99999999999999999999 1\n1 88888888888888888888", "99999999999999999999 1 88888888888888888888"),
        ("5 7000000\n7000000 6\n6 5", "5 7000000 6"),
        ("giver taker\n1 2\n", "1 2"),
        ("My small network\nof two nodes too\n1 2\n2 1\n", "1 2"),
        ("a b 3\nb c 4", "a b c"),
        ("20 a b\n40 b c", "a b c"),
        ("1 2 0,5\n2 3 1,5", "1 2 3"),
        ("1 2 friend\n2 3 foe", "1 2 3"),
        ("20\t7\t8\tA\tA\n40\t7\t9\tA\tB\n", "7 8 9"),
        ("t i j\n20 7 8\n", "7 8"),
        ("% bip unweighted\n1 1\n1 2\n", "L1 R1 R2"),
        ("0 1 0 0\n1 0 1 0\n0 1 0 0\n0 0 0 0\n", "1 2 3 4"),
        ("Zoë,René\nRené,Åsa".encode("cp1252"), "Zoë René Åsa"),
        ('graph [ node [ id 0 label "Zoë&amp;co" ] node [ id 1 label "b" ] ]', "Zoë&co b"),
        ('graph [ node [ id 0 label "a" ] node [ id 1 label "a" ] ]', "0 1"),
    ],
)
def test_ids_are_labels(tmp_path, content, labels):
    assert read(tmp_path, content).labels == tuple(labels.split())


def test_pajek_lists_join_the_first_to_all_the_others_and_may_mix_arcs_with_edges(tmp_path):
    text = '*Vertices 4\n1 "a, x"\n2 "b"\n3 "c"\n4 "d"\n*Arcslist\n1 2 3\n*Edgeslist\n4 2\n'
    assert set(arcs(read(tmp_path, text, directed=True))) == {("a, x", "b"), ("a, x", "c"), ("d", "b"), ("b", "d")}


def test_what_was_dropped_merged_and_ignored_is_said_in_one_line(tmp_path):
    with pytest.warns(net2crn.Notice) as caught:
        network = read(tmp_path, "from,to,w\na,b,1\nb,a,1\na,b,2\nb,c,1\nd,d,1\n")
    (notice,) = caught
    assert re.search("columns from and to.*1 self-loop.*directions.*2 repeated pairs.*'w'", str(notice.message))
    assert (network.nodes, network.edges, network.self_loops, network.components) == (4, 2, 1, 2)


def test_contact_rows_become_weights(tmp_path):
    network = read(tmp_path, "20 1 2\n40 2 1\n60 2 3\n80 3 2\n", columns=(2, 3), weight="count")
    assert arcs(network) == both_ways(("1", "2", 2), ("2", "3", 2))
    assert arcs(read(tmp_path, "1 2 7\n2 3 9\n", weight=3)) == both_ways(("1", "2", 7), ("2", "3", 9))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("20 1 2\n40 2 3\n", r"(?s)line 1.*with columns, such as columns=.1,2.*20  1  2"),
        ("giver,taker\nann,bo\nbo,cy\n", 'columns="giver,taker"'),
        ("1 2\n2 3\n4", "line 3: expected 2 columns"),
        ('a,b\nb,"c\nc,d\n', "line 2: a quote"),
        (CSV + CSV, "line 4: the header stands here again"),
        ("source,target\n", "empty"),
        (b"1 2\n2 \x00\x01\n3 4\n4 5\n5 6\n", "line 2.*not text"),
        ("é b\n".encode() + b"b \xff\n", "line 2.*UTF-8"),
        (",a,b,c\na,0,1,0\nb,1,0,1\n", "line 3.*cut short"),
        ("%%MatrixMarket matrix coordinate pattern general\n3 3 2\n1 2\n", "line 3.*declares 2"),
        ("%%MatrixMarket matrix coordinate pattern general\n3 3 1\n0 2\n", "line 3.*from 1 to 3"),
        ("%%MatrixMarket matrix coordinate pattern general\n9999999999 9999999999 1\n1 2\n", "limit"),
        ("*Vertices 9999999999\n*Edges\n1 2", "limit"),
        ("*Vertices 2\n*Edges\n1 3", "line 3.*no vertex"),
        (GML[:-2], "line 6.*cut short"),
        (GML.replace("target 3", "target 4"), "line 5.*no node"),
        (GRAPHML[:-12], "line 6.*cut short"),
        ('{"nodes": [],\n"links": [', "line 2.*cut short"),
        ('<?xml version="1.0"?>\n<!DOCTYPE graphml [<!ENTITY a "b">]><graphml>&a;</graphml>', "line 2.*entity"),
        ('<!DOCTYPE graphml [<!ENTITY a SYSTEM "other.txt">]><graphml>&a;</graphml>', "line 1.*entity"),
        (WEIGHTED["gzip"][:-20], "cut short"),
        (zipped({"a.csv": CSV, "b.csv": CSV}), "a.csv, b.csv"),
    ],
)
def test_doubt_and_damage_are_named_with_their_line(tmp_path, content, message):
    with pytest.raises(net2crn.Net2crnError, match=message) as caught:
        read(tmp_path, content)
    assert "net.txt" in str(caught.value)


@pytest.mark.parametrize(
    ("weight", "message"), [("-1", "at least 0"), ("", "missing"), ("lots", "not a number"), ('"1,234"', "thousands")]
)
def test_bad_weights_are_named(tmp_path, weight, message):
    with pytest.raises(net2crn.Net2crnError, match=f"line 4.*{message}"):
        read(tmp_path, f"{CSV}3,4,{weight}\n", weight="weight")


@pytest.mark.slow
@pytest.mark.parametrize("form", WEIGHTED)
def test_truncated_and_garbled_files_never_give_a_traceback(tmp_path, form):
    data = WEIGHTED[form].encode() if isinstance(WEIGHTED[form], str) else WEIGHTED[form]
    chance, refused = random.Random(1), 0
    for _ in range(150):
        at = chance.randrange(len(data))
        junk = bytes(chance.choices(b'\n\t ,;"[]{}<>*#%-.0919ax\xff', k=chance.randrange(3)))
        try:
            read(
                tmp_path,
                chance.choice([data[:at], data[:at] + junk + data[at + chance.randrange(4) :]]),
                weight="weight",
            )
        except net2crn.Net2crnError as error:
            assert "net.txt" in str(error)
            refused += 1
    assert refused


def test_sizes_past_the_limits_are_refused(tmp_path):
    with (tmp_path / "huge.txt").open("wb") as file:
        file.truncate(2**30 + 1)
    with pytest.raises(net2crn.LimitError, match="1,024 MiB"):
        net2crn.load_network(tmp_path / "huge.txt")
    with pytest.raises(net2crn.LimitError, match="decompressed"):
        read(tmp_path, gzip.compress(b"1 2\n" * 2**22) * 65)
    (tmp_path / "model.toml").write_text("#" * 2**21)
    with pytest.raises(net2crn.LimitError, match="1 MiB"):
        net2crn.load_model(tmp_path / "model.toml")


def edge_frame(graph):
    return nx.to_pandas_edgelist(graph)


WRITERS = {
    "edges": nx.write_edgelist,
    "csv": lambda graph, path: edge_frame(graph).to_csv(path),
    "tsv.gz": lambda graph, path: edge_frame(graph).to_csv(path, sep="\t", index=False),
    "de.csv": lambda graph, path: edge_frame(graph).to_csv(path, sep=";", decimal=",", encoding="utf-16"),
    "xlsx": lambda graph, path: edge_frame(graph).to_excel(path, index=False),
    "matrix.csv": lambda graph, path: nx.to_pandas_adjacency(graph).to_csv(path),
    "mtx": lambda graph, path: scipy.io.mmwrite(path, nx.to_scipy_sparse_array(graph)),
    "gml": nx.write_gml,
    "graphml": nx.write_graphml,
    "gexf": nx.write_gexf,
    "net": nx.write_pajek,
    "links.json": lambda graph, path: path.write_text(json.dumps(nx.node_link_data(graph, edges="links"))),
    "edges.json": lambda graph, path: path.write_text(json.dumps(nx.node_link_data(graph, edges="edges"))),
}
LABELS = st.sampled_from(["0", "1", "01", "10", "NA", "a", "A", "Zoë", "x-y", "1.0", "nan", "<&>"])


@pytest.mark.slow
@given(st.dictionaries(st.tuples(LABELS, LABELS), st.sampled_from([0.25, 1.0, 3.5]), min_size=1), st.booleans())
def test_a_random_graph_comes_back_from_every_format(weights, directed):
    graph = nx.DiGraph() if directed else nx.Graph()
    graph.add_weighted_edges_from([("p", "q", 2.0), *((a, b, weight) for (a, b), weight in weights.items() if a != b)])
    expected = {(a, b): weight for a, b, weight in graph.to_directed().edges(data="weight")}
    options = {"weight": "weight", "directed": directed}
    with tempfile.TemporaryDirectory() as folder:
        for suffix, write in WRITERS.items():
            path = Path(folder) / f"net.{suffix}"
            write(graph, path)
            found = arcs(net2crn.load_network(path, **options))
            if suffix == "mtx":
                found = {(list(graph)[int(a) - 1], list(graph)[int(b) - 1]): weight for (a, b), weight in found.items()}
            assert found == expected, suffix
    for source in (graph, edge_frame(graph), nx.to_pandas_adjacency(graph)):
        assert arcs(net2crn.load_network(source, **options)) == expected
    for matrix in (nx.to_numpy_array(graph), nx.to_scipy_sparse_array(graph)):
        np.testing.assert_array_equal(
            net2crn.load_network(matrix, **options).adjacency.toarray(), nx.to_numpy_array(graph)
        )


@pytest.mark.parametrize("kind", [nx.MultiGraph, nx.MultiDiGraph])
def test_parallel_edges_merge_or_count(kind):
    graph = kind([(0, 1), (0, 1), (1, 2)])
    assert arcs(net2crn.load_network(graph)) == both_ways(("0", "1", 1), ("1", "2", 1))
    assert arcs(net2crn.load_network(graph, weight="count")) == both_ways(("0", "1", 2), ("1", "2", 1))


def test_a_node_is_found_as_text_or_as_a_number(tmp_path):
    frame = pd.DataFrame({"a": [0, 1], "b": [1, 2]})
    for source in (read(tmp_path, "0 1\n1 2"), nx.path_graph(3), frame):
        for label in (0, "0"):
            crn = net2crn.reduce(source, "si", groups=[[0], ["1", 2]], initial_nodes={"I": [label]})
            assert [species.initial for species in crn.species] == [0, 2, 1, 0]


def test_model_files_as_windows_saves_them(tmp_path):
    text = net2crn.models()["sir"].replace("\n", "\r\n").replace("states", "States") + "# é"
    for encoding in ("utf-8-sig", "utf-16", "cp1252"):
        (tmp_path / "sir.toml").write_bytes(text.encode(encoding))
        assert net2crn.load_model(tmp_path / "sir.toml") == net2crn.load_model("sir")


@pytest.mark.parametrize(
    "content",
    [
        "0 x\n1 x\n2 y",
        "0\tx\tF\n1\tx\tM\n2\ty\tM\n7\tz\tM",
        "Pupils\r\nID;Age;Class\r\n0;9;x\r\n\r\n1;9;x\r\n2;8;y\r\n".encode("utf-16"),
        '"","name","team"\n"1",0,"x"\n"2",1,"x"\n"3",2,"y"\n',
        "Pupil,,Details\nid,class,age\n0,x,9\n1,x,9\n2,y,8\n",
        "Id,Label,house\n0,Ann,x\n1,Bo,x\n2,Cy,y\n",
        "who,where\n0,x\n0,x\n1,x\n2,y\n",
        workbook(Sheet1=[["node", "group"], [0, "x"], [1, "x"], [2, "y"]]),
    ],
)
def test_group_files(tmp_path, content):
    (tmp_path / "groups").write_bytes(content.encode() if isinstance(content, str) else content)
    assert net2crn.reduce(nx.path_graph(3), "si", groups=tmp_path / "groups").mapping == {0: "x", 1: "x", 2: "y"}


def test_strangers_missing_nodes_and_double_groups(cli):
    Path("net.txt").write_text("a b\nb c\n")
    Path("groups.txt").write_text("a x F\nb x M\nz y F\n")
    assert re.search("no group for 1 node: c.*--ungrouped", cli("info net.txt --groups groups.txt", status=2).err)
    done = cli("info net.txt --groups groups.txt:3 --ungrouped rest --json")
    assert done.json()["block_sizes"] == {"F": 1, "M": 1, "rest": 1}
    assert "ignored 1 id not in the network" in done.err
    Path("groups.txt").write_text("a x\nb x\nc y\nb y\n")
    assert "b (x and y)" in cli("info net.txt --groups groups.txt", status=2).err


def test_groups_from_the_columns_of_a_contact_list(cli):
    Path("contacts.tsv").write_text("20\t7\t8\tMED\tMED\n40\t9\t7\tPAT\tMED\n")
    for groups in ("4,5", "group"):
        assert cli(f"info contacts.tsv --groups {groups} --json").json()["block_sizes"] == {"MED": 2, "PAT": 1}


def test_a_mapping_keeps_any_label(tmp_path):
    graph = nx.path_graph(["#tag", " a", "node", "=1", "'=1", 'q"', "x,y", "%"])
    crn = net2crn.reduce(graph, "si", partition="random", blocks=3)
    net2crn.export(crn, tmp_path / "model.ant", mapping=tmp_path / "blocks.csv")
    assert net2crn.reduce(graph, "si", groups=tmp_path / "blocks.csv").mapping == crn.mapping


@pytest.mark.slow
def test_real_files_give_the_counts_of_their_manifest_and_export(real_networks, cli):
    for entry in json.loads((real_networks / "manifest.json").read_text()):
        arguments = [real_networks / entry["file"], *["--columns", entry.get("columns")] * ("columns" in entry)]
        facts = cli("info --json", *arguments).json()
        for key in ("nodes", "edges", "self_loops", "components"):
            assert facts[key] == entry[key], (entry["file"], key)
        if "groups" in entry:
            groups = real_networks / entry["groups"] if "." in entry["groups"] else entry["groups"]
            sizes = cli("info --json --ungrouped none --groups", groups, *arguments).json()["block_sizes"]
            assert sizes.pop("none", None) == entry.get("nodes_without_group")
            assert sizes == entry["group_sizes"]
        for method in METHODS:
            assert "16 species" in cli(f"export --model sis --partition {method} --blocks 8 -o m.xml", *arguments).err


def test_labels_that_look_alike_are_pointed_out(tmp_path):
    with pytest.warns(net2crn.Notice, match="'Di' and 'DI'"):
        assert read(tmp_path, "Di Bo\nBo DI").nodes == 3
