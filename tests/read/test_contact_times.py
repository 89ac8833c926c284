"""Lists of contacts with their times, as loggers and other tools write them."""

import warnings
from pathlib import Path

import numpy as np
import pytest

import net2crn
from net2crn._public.face import inner

pytestmark = pytest.mark.filterwarnings("ignore::net2crn.Notice")

FOLDER = Path(__file__).parent / "contacts"


def intervals(network):
    record = inner(network).record
    return np.column_stack([record.starts, record.ends]).round(9).tolist()


def notices(*arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        net2crn.load_network(*arguments, **options)
    return " ".join(str(one.message) for one in caught)


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("intervals_id1.csv", {"time": "start,end", "time_unit": 20}, [[0, 2], [1, 5], [3, 4]]),
        ("intervals_id1_from_to.csv", {"time": "from,to", "time_unit": 20}, [[0, 2], [1, 5], [3, 4]]),
        ("intervals_from_to.csv", {"time": ("from", "to"), "time_unit": "minute"}, [[0, 10], [10, 30], [60, 65]]),
        ("intervals_stamps.csv", {"time": "start,end", "time_unit": "5 minutes"}, [[0, 2], [2, 6], [12, 13]]),
        (
            "intervals_clock.csv",
            {"time": "3,4", "time_unit": 60, "columns": "logger,encounter"},
            [[0, 10], [10, 30], [60, 65]],
        ),
        ("intervals_clock.csv", {"time": "start,end", "time_unit": "minute"}, [[0, 10], [10, 30], [60, 65]]),
        ("networkdynamic.csv", {"time": "onset,terminus"}, [[0, 4], [2, 10], [6, 8]]),
        ("stamp_space.txt", {"time": "1&2", "time_unit": 20}, [[0, 1], [1, 2], [2, 3], [3, 4]]),
        ("distances.csv", {"time": "time_step", "where": "distance_m<=4"}, [[0, 2]]),
    ],
)
def test_times_are_read(name, options, expected):
    assert intervals(net2crn.load_network(FOLDER / name, **options))[: len(expected)] == expected


@pytest.mark.parametrize("name", ["intervals_id1_from_to.csv", "intervals_from_to.csv"])
def test_times_headed_from_and_to_never_become_nodes(name):
    with pytest.raises(net2crn.Net2crnError, match="could hold the times"):
        net2crn.load_network(FOLDER / name)


def test_the_times_never_stand_in_for_a_missing_column_of_nodes(tmp_path):
    (path := tmp_path / "rows.csv").write_text("time,who\n1,ann\n2,bob\n")
    with pytest.raises(net2crn.Net2crnError, match="which two columns"):
        net2crn.load_network(path, time="time")


def test_a_notice_says_that_times_were_ignored():
    assert 'time="start,end" uses them' in notices(FOLDER / "intervals_id1.csv")


def test_a_cut_keeps_the_nodes_of_the_rows_that_it_drops():
    whole, close = (net2crn.load_network(FOLDER / "distances.csv", where=where) for where in (None, "distance_m<=4"))
    assert close.labels == whole.labels
    assert close.edges < whole.edges


def test_durations_flags_and_a_line_of_json():
    assert net2crn.load_network(FOLDER / "duration_clock.csv", weight="duration").adjacency[0, 1] == 600
    assert "in seconds" in notices(FOLDER / "duration_clock.csv", weight="duration")
    assert net2crn.info(FOLDER / "networkdynamic.csv")["attributes"] == []
    network = net2crn.load_network(FOLDER / "epihiper.txt")
    assert (network.nodes, network.edges) == (3, 2)


@pytest.mark.parametrize(
    ("rows", "options", "expected", "mean"),
    [
        ("a,b,2,4,1\nb,a,0,3,1\n", {}, [[0, 4]], 1),
        ("a,b,2,4,1\nb,a,0,3,1\n", {"weight": "w"}, [[0, 3], [2, 4]], 1.25),
        ("a,b,0,2,3\nb,a,0,2,3\n", {"weight": "w", "period": 4}, [[0, 2]], 1.5),
        ("a,b,0,,1\n", {"period": 5}, [[0, 5]], 1),
    ],
)
def test_rows_of_one_pair_combine_as_in_a_static_network(tmp_path, rows, options, expected, mean):
    (path := tmp_path / "rows.csv").write_text("source,target,start,end,w\n" + rows)
    network = net2crn.load_network(path, time="start,end", **options)
    assert (intervals(network), network.adjacency[0, 1]) == (expected, mean)


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ("a,b,3,1\n", {}, "line 2: the contact ends before it starts"),
        ("a,b,0,1\nb,c,,1\n", {}, "line 3: the time is missing"),
        ("a,b,0,1\nb,c,soon,1\n", {}, "line 3: 'soon' is not like the other times"),
        ("a,b,09:00,7\n", {}, "write both alike"),
        ("a,b,0,9\n", {"period": 5}, "shorter than the record"),
        ("a,b,0,9\n", {"time_unit": "hour"}, "such as 3600"),
        ("a,b,0,9\n", {"resolution": 2}, "their own ends"),
        ("a,b,0,9\n", {"time": "start"}, "one stamp"),
        ("a,b,0,9\n", {"time": "begin,end"}, "no column 'begin'"),
        ("a,b,0,9\n", {"time": None, "period": 9}, "needs time"),
        ("a,b,0,9\n", {"where": "end>9"}, "leaves no row"),
    ],
)
def test_bad_times_are_refused(tmp_path, rows, options, message):
    (path := tmp_path / "rows.csv").write_text("source,target,start,end\n" + rows)
    with pytest.raises(net2crn.Net2crnError, match=message):
        net2crn.load_network(path, **{"time": "start,end"} | options)
