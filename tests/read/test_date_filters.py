"""A filter reads dates as its table does, and a day as a bound counts whole."""

import datetime

import openpyxl
import pytest

import net2crn
from net2crn import AccuracyWarning, Net2crnError
from net2crn._public.face import inner

pytestmark = pytest.mark.filterwarnings("ignore::net2crn.Notice")

COUNTS = [2, 5, 9, 12]
EVENINGS = [f"2024-03-0{day}T18:00:00" for day in range(4, 8)]
AMERICAN = [f"3/{day}/2024" for day in range(11, 15)]
WEEKS = [f"2024-W{week:02}" for week in range(9, 13)]


def counts_in(file, where, observe="cases=S->I"):
    return net2crn.info("complete:100", data=file, observe=observe, data_where=where)["data"]["S->I"]


@pytest.fixture
def file(tmp_path):
    return tmp_path / "rows.csv"


@pytest.mark.parametrize(
    ("heading", "times", "where", "expected"),
    [
        ("date", EVENINGS, "date<=2024-03-06", [2, 5, 9]),
        ("date", EVENINGS, "date<2024-03-06", [2, 5]),
        ("date", EVENINGS, "date>=2024-03-06", [9, 12]),
        ("date", EVENINGS, "date>2024-03-06", [12]),
        ("date", EVENINGS, "date=6 March 2024", [9]),
        ("date", EVENINGS, "date!=20240307", [2, 5, 9]),
        ("date", EVENINGS, "date<=2024-03-06 00:00", [2, 5]),
        ("date", EVENINGS, "date<=2024-03-06 18:00", [2, 5, 9]),
        ("date", AMERICAN, "date<=2024-03-13", [2, 5, 9]),
        ("date", AMERICAN, "date<=3/12/2024", [2, 5]),
        ("date", AMERICAN, ["date<2024-03-13", "date>2024-03-11"], [5]),
        ("date", AMERICAN, "cases<9", [2, 5]),
        ("date", [45355, 45356, 45357, 45358], "date<=2024-03-05", [2, 5]),
        ("date", ["2024-02-28", "2024-02-29", "2024-03-01", "2024-03-02"], "date=2024-03", [9, 12]),
        ("week", WEEKS, "week<=2024-W10", [2, 5]),
        ("week", WEEKS, "week<=2024-03-10", [2, 5]),
        ("week", WEEKS, "week<=2024-03-09", [2]),
        ("epiweek", [202409, 202410, 202411, 202412], "epiweek<=2024-03-09", [2, 5]),
        ("week", [week.replace("-", "E") for week in WEEKS], "week>=2024-W10", [5, 9, 12]),
    ],
)
def test_the_rows_that_a_bound_keeps(file, heading, times, where, expected):
    file.write_text(f"{heading},cases\n" + "".join(f"{time},{count}\n" for time, count in zip(times, COUNTS)))
    assert counts_in(file, where) == expected


def test_a_workbook_s_dates_are_not_compared_as_text(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["date", "cases"])
    for day in range(1, 5):
        book.active.append([datetime.datetime(2024, 3, day), day])
    book.save(tmp_path / "dates.xlsx")
    assert counts_in(tmp_path / "dates.xlsx", "date!=2024-03-04") == [1, 2, 3]


def test_rows_without_a_date_keep_their_warning(file):
    file.write_text("id,onset\n1,2024-03-04\n2,\n3,2024-03-06\n4,NA\n5,2024-03-07\n")
    with pytest.warns(AccuracyWarning, match="left out 2 rows with no 'onset'"):
        assert counts_in(file, "onset>=2024-03-01", "onset=S->I") == [1, 0, 1, 1]


def test_a_label_that_looks_like_a_date_is_text(file):
    file.write_text("season,day,cases\n2018-19,1,3\n2019-20,1,4\n")
    assert counts_in(file, "season=2019-20") == [4]


def test_an_ambiguous_bound_is_refused(file):
    file.write_text("date,cases\n2024-03-04,2\n2024-04-03,5\n")
    with pytest.raises(Net2crnError, match="'03/04/2024' is ambiguous"):
        counts_in(file, "date!=03/04/2024")


@pytest.mark.parametrize(
    ("where", "expected"),
    [("t<=2024-03-04T10:00+00:00", "cd"), ("t=2024-03-04T13:00Z", "ab"), ("t<=2024-03-04", "abcdef")],
)
def test_offsets_count_and_a_day_is_local(file, where, expected):
    stamps = ["2024-03-04T08:00-05:00", "2024-03-04T12:00+05:00", "2024-03-04T23:00-05:00", "2024-03-05T01:00+05:00"]
    rows = [f"{pair},{stamp}" for pair, stamp in zip(["a,b", "c,d", "e,f", "g,h"], stamps)]
    file.write_text("\n".join(["source,target,t", *rows]))
    network = inner(net2crn.load_network(file, where=where))
    degrees = dict(zip(network.labels, network.degrees))
    assert {node for node, degree in degrees.items() if degree} == set(expected)
