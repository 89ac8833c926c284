import networkx as nx
import numpy as np
import pytest
import scipy.sparse

import net2crn
from net2crn._draw.blocks import plot_blocks


def test_the_text_leads_with_what_was_read_and_calls_no_weight_a_degree(cli, tmp_path):
    (tmp_path / "net.csv").write_text("source,target,weight\na,b,2\nb,c,4\n")
    text = cli("info net.csv --weight weight --model sis --blocks 1").out
    assert text.index("nodes") < text.index("threshold") < text.index("states of the full chain")
    assert "degree" not in text.partition("partition")[0] and "max summed weight of a node 6" in " ".join(text.split())
    assert "mean degree" in cli("info karate").out


@pytest.mark.parametrize("options", ["", "--groups club --model sis"])
def test_a_plot_leaves_the_facts_as_they_are(cli, tmp_path, options):
    assert cli(f"info karate {options} --plot k.svg").out == cli(f"info karate {options}").out
    assert ("Officer (17)" if options else "neighbours") in (tmp_path / "k.svg").read_text()


def test_the_map_has_a_row_for_each_receiving_block():
    arcs = scipy.sparse.csr_array([[0, 0], [2.0, 0]])
    network, weights, _ = plot_blocks(lambda: arcs, np.ones(2), np.arange(2), ("a", r"$\bad{$"), arcs.tocoo(), "").axes
    assert weights.images[0].get_array().filled(0).tolist() == [[0, 0], [2, 0]]
    assert weights.get_ylabel().startswith("into") and len(network.collections[0].get_segments()) == 1


def test_a_plot_replaces_no_input_and_needs_a_known_suffix(tmp_path):
    (groups := tmp_path / "groups.svg").write_text("0 a\n1 b\n")
    with pytest.raises(net2crn.Net2crnError, match="already reads"):
        net2crn.info(nx.path_graph(2), groups=groups, plot=groups)
    with pytest.raises(net2crn.Net2crnError, match=r"\.png"):
        net2crn.info("karate", plot=tmp_path / "k.bmp")


@pytest.mark.parametrize("function", [net2crn.info, net2crn.reduce])
def test_a_notice_points_at_the_line_of_the_caller(function):
    with pytest.warns(net2crn.Notice) as notices:
        function("school", net2crn.load_model("sir"))
    assert {notice.filename for notice in notices} == {__file__}
