"""Layers from a table with one row for each person."""

import io
import itertools
from pathlib import Path

import numpy as np
import pandas
import pytest

import net2crn
from net2crn._read.networks.network import read_network

PEOPLE = "id,household,class,age\nann,1,a,0\nbob,1,a,7\ncy,1.0,,30\ndee,2,a,7\ned,2,NA,30\nflo,,0,0\ngus,,0,7\n"


@pytest.fixture
def people(tmp_path):
    (tmp_path / "people.csv").write_text(PEOPLE)
    return tmp_path / "people.csv"


def pairs_of(network, layer):
    ends = zip(*network.layers[layer].stored.nonzero())
    return {(network.labels[one], network.labels[other]) for one, other in ends if one < other}


@pytest.mark.parametrize("is_frame", [False, True])
def test_those_who_share_a_value_meet(people, is_frame):
    source = pandas.read_csv(io.StringIO(PEOPLE), index_col="id") if is_frame else people
    network = read_network(source, members="household,class,everyone", missing=0)
    assert pairs_of(network, "household") == {("ann", "bob"), ("ann", "cy"), ("bob", "cy"), ("dee", "ed")}
    assert pairs_of(network, "class") == {("ann", "bob"), ("ann", "dee"), ("bob", "dee")}
    assert network.adjacency.toarray()[0].tolist() == [0, 3, 2, 2, 1, 1, 1]
    assert network.weighted


def test_a_random_table_agrees_with_a_look_at_every_pair():
    units = np.random.default_rng(1).integers(1, 40, 200)
    network = read_network(pandas.DataFrame({"unit": units}), members=["unit"])
    assert pairs_of(network, "unit") == {
        (a, b) for a, b in itertools.combinations(range(200), 2) if units[a] == units[b]
    }
    assert not network.weighted


def test_other_columns_give_groups_and_keep_their_zeros(cli, people):
    facts = cli("info --members household,class --missing 0 --groups age --json", people).json()
    assert facts["block_sizes"] == {"0": 2, "7": 3, "30": 2}
    assert facts["edges"] == 6
    assert "lasting, and well-mixed layers on top" in cli("info --members household,everyone", people).out


def test_a_likely_code_for_no_membership_gets_a_warning(people):
    with pytest.warns(net2crn.AccuracyWarning, match="2 people with the value '0' all meet.*missing=0"):
        net2crn.load_network(people, members="class")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (PEOPLE, "--members houshold", "Did you mean 'household'"),
        (PEOPLE, "--members class,class", "names class twice"),
        (PEOPLE, "--members class --directed", "takes no --directed"),
        (PEOPLE, "--members class --people 5", "--people applies only"),
        (PEOPLE + "ann,3,b,1", "--members class", "'ann' is on line 2 too"),
        (PEOPLE + "Total,7,,81", "--members class", "line 9: the row 'Total' is no person"),
        (PEOPLE + "hal,#REF!,a,1", "--members household", "line 9: #REF! is a spreadsheet's error"),
        ("id,everyone\n1,a\n2,a", "--members everyone", "rename the column"),
    ],
)
def test_faults_are_refused_by_name(cli, text, options, message):
    Path("list.csv").write_text(text)
    assert message in cli(f"info list.csv {options}", status=2).err


def test_hagelloch_has_its_families_and_classes(real_populations):
    network = read_network(real_populations / "hagelloch.csv", members="family_ID,class,everyone", missing=0)
    assert [layer.arc_count // 2 for layer in network.layers.values()] == [234, 435 + 2278, 188 * 187 // 2]
    assert network.labels[:2] == ("1", "2")
