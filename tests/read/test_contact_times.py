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


def written(tmp_path, text):
    (path := tmp_path / "rows.csv").write_text(text.replace("|", "\n") + "\n")
    return path


@pytest.mark.filterwarnings("error::net2crn.AccuracyWarning")
@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("i,j,date|A,B,20240130|B,C,20240131|C,D,20240201", {"time": "date"}, [[0, 1], [1, 2], [2, 3]]),
        ("i,j,date|A,B,20240131|B,C,20240202", {"time": "date", "resolution": 2, "time_unit": 2}, [[0, 1], [1, 2]]),
        ("i,j,t|A,B,20240131|B,C,20240132", {"time": "t"}, [[0, 1], [1, 2]]),
        ("i,j,start,duration|A,B,0,30|B,C,5,20|C,D,10,60", {"time": "start,+duration"}, [[0, 30], [5, 25], [10, 70]]),
        (
            "from;to;date_posix;length|A;B;2024-03-04 09:00:00;600|A;C;2024-03-04 09:01:00;3600",
            {"time": "date_posix,+length", "time_unit": "second"},
            [[0, 600], [60, 3660]],
        ),
        ("i,j,t,length|A,B,09:00,1800|B,C,10:00,NA", {"time": ("t", "+4")}, [[0, 0.5], [1, np.inf]]),
        ("i,j,t,duration_min|A,B,09:00,30|B,C,10:00,90", {"time": "t,+duration_min"}, [[0, 0.5], [1, 2.5]]),
        ("i,j,t,d|A,B,09:00,0 days 00:30:00|B,C,10:00,1:30", {"time": "t,+d"}, [[0, 0.5], [1, 2.5]]),
        ("i,j,date,days|A,B,2024-03-01,2|B,C,2024-03-02,12 hours", {"time": "date,+days"}, [[0, 2], [1, 1.5]]),
        (
            "a,b,start,end|1,2,2024-10-27 00:00:00+02:00,2024-10-27 01:00:00"
            "|2,3,2024-10-27 03:00:00+02:00,2024-10-27 04:00:00",
            {"time": "start,end", "time_unit": "hour"},
            [[0, 1], [3, 4]],
        ),
        ("i,j,start,end|A,B,01/03/2024,13/03/2024", {"time": "start,end"}, [[0, 12]]),
        ("i,j,t|A,B,23:59|B,C,24:00", {"time": "t", "time_unit": "minute"}, [[0, 1], [1, 2]]),
        ("i,j,sign,t|A,B,+,0|B,C,-,1|A,C,-,2", {"time": "t"}, [[0, 1], [1, 2], [2, 3]]),
    ],
)
def test_spellings_of_time_are_read_without_doubt(tmp_path, text, options, expected):
    np.testing.assert_allclose(intervals(net2crn.load_network(written(tmp_path, text), **options)), expected, atol=1e-9)


STRAY = "i,j,date|a,b,2024-03-13|b,c,2024-03-14|c,d,2024-03-15|a,c,2024-03-15|a,d,"


@pytest.mark.parametrize(
    ("text", "time", "message", "edges", "span"),
    [
        (STRAY + "1900-01-01", "date", "line 6: '1900-01-01' is far .* time 0", 5, 45_365),
        (STRAY + "2025-03-15", "date", "line 6: '2025-03-15' is far", 5, 368),
        ("i,j,time|A,B,23:58|B,C,23:59|C,D,00:00|D,E,00:01", "time", "line 4: .* past midnight", 4, 24),
        (
            "i,j,start,end|A,B,2024-03-04,2024-03-04|B,C,2024-03-05,2024-03-05|C,D,2024-03-05,2024-03-07",
            "start,end",
            "line 2: .* same day",
            3,
            4,
        ),
        ("i,j,date|A,B,2024-03-01|B,C,2024-03-08|C,D,2024-03-15", "date", "7 days apart", 3, 15),
        ("i,j,date,length|A,B,2024-03-01,43200", "date,+length", "taken for seconds", 1, 0.5),
    ],
)
def test_doubtful_times_get_a_warning(tmp_path, text, time, message, edges, span):
    with pytest.warns(net2crn.AccuracyWarning, match=message):
        facts = net2crn.info(written(tmp_path, text), time=time)
    assert (facts["edges"], facts["time_span"]) == (edges, span)


@pytest.mark.filterwarnings("error::net2crn.AccuracyWarning")
def test_a_stray_row_that_is_filtered_out_is_not_time_0(tmp_path):
    assert net2crn.info(written(tmp_path, STRAY + "1900-01-01"), time="date", where="date>2000-01-01")["time_span"] == 3


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("i,j,start,duration|A,B,0,30|B,C,5,20", {"time": "start,duration"}, r"start,\+duration"),
        ("i,j,start,x|A,B,2024-03-04 09:00:00,600", {"time": "start,x"}, r"start,\+x"),
        ("i,j,start,x|A,B,50,6", {"time": "start,x"}, r"start,\+x"),
        ("i,j,start,x|A,B,50,6|B,C,51,-6", {"time": "start,+x"}, "line 3: '-6' is no duration"),
        ("i,j,start,x|A,B,50,6", {"time": "+x"}, "takes one column"),
        ("1 2 + 0|2 3 + 1|1 2 - 5|2 3 - 6", {"time": 4, "columns": "1,2"}, "column 3 switches each contact on"),
    ],
)
def test_durations_and_switches_are_never_taken_for_times(tmp_path, text, options, message):
    with pytest.raises(net2crn.Net2crnError, match=message):
        net2crn.load_network(written(tmp_path, text), **options)
