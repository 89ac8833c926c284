import datetime
import gzip

import numpy as np
import pandas
import pytest

import net2crn
from net2crn import AccuracyWarning, Net2crnError, Notice
from net2crn._public.face import inner
from net2crn._read.counts.data import read_data

SIR = net2crn.load_model("sir")


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "cases.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_data(tmp_path / "cases.csv", inner(SIR), **options)

    return read


def check(data):
    assert data.times.tolist() == [1, 2, 3]
    np.testing.assert_equal(data.columns, {"I": [3, np.nan, 26.5], "S->I": [2, 6, np.nan]})


@pytest.mark.parametrize(
    "text",
    [
        "time,I,S->I\n1,3,2\n2,,6\n3,26.5,NA\n",
        "i;Day;S → I\n26,5;3;\n3;1;2\nn/a;2;6\n".encode("utf-16"),
        gzip.compress(b"when\tI\tS_to_I\n1\t3\t2\n2\t\t6\n3\t26.5\t\n", mtime=0),
        '"","date","I","S -> I"\n"1",2024-02-28,3,2\n"2",2024-02-29,NA,6\n"3",2024-03-01,26.5,NA\n',
        "date,I,S->I\n31/01/2024,3,2\n01/02/2024,,6\n02/02/2024,26.5,\n",
        "date,I,S->I\n1/31/24,3,2\n2/1/24,,6\n2/2/24,26.5,\n",
        'date,I,S->I\n31-Jan-24,3,2\n"February 1st, 2024",,6\n20240202,26.5,\n',
        "time,state,mean,sd\n1,I,3,0\n1,S->I,2,0\n2,S->I,6,0\n3,I,26.5,0\n",
    ],
)
def test_forms_of_a_table(read, text):
    check(read(text))


def test_frames_mappings_and_workbooks(tmp_path):
    columns = {"date": pandas.date_range("2024-01-01", periods=3), "I": [3, None, 26.5], "S->I": [2, 6, np.nan]}
    frame = pandas.DataFrame(columns)
    frame.to_excel(tmp_path / "cases.xlsx", index=False)
    for source in (columns, frame, frame.set_index("date"), tmp_path / "cases.xlsx"):
        with pytest.warns(Notice, match="2024-01-01 is day 1"):
            check(read_data(source, inner(SIR)))


def test_what_simulate_prints(read):
    result = net2crn.simulate("karate", "sir", method="ode", until=2, points=3, incidence=True, check=False)
    columns = read(result.to_csv()).columns
    assert list(columns) == ["S", "I", "R", "S->I", "I->R"]
    assert columns["S->I"][1:] == pytest.approx(-np.diff(columns["S"]), abs=1e-3)


@pytest.mark.parametrize("zero", ["1978-01-19", datetime.date(1978, 1, 19)])
def test_day_zero(read, zero):
    assert read("date,I\n1978-01-22,3\n1978-01-23 12:00,8\n", day_zero=zero).times.tolist() == [3, 4.5]


@pytest.mark.parametrize(
    ("text", "zero", "message"),
    [
        ("time,cases\n1,3\n", None, "column 2: unknown column 'cases'"),
        ("time,I,i\n1,3,3\n", None, "both hold I"),
        ("S,I\n1,3\n", None, "no column holds the times"),
        ("1,3\n2,8\n", None, "must name the columns"),
        ("date,I\n01/02/2024,3\n02/02/2024,8\n", None, "line 2: .* ambiguous"),
        ("date,I\n13/02/2024,3\n02/14/2024,8\n", None, "line 3: .* another order"),
        ("date,I\n23293,3\n", None, "line 2: .* not a date"),
        ("t;I\n1;900\n2;1.234\n", None, "line 3: .* decimals or thousands"),
        ("t,I\n1,900\n2,1.234\n", None, "line 3: .* decimals or thousands"),
        ("t;I\n1;900\n2;1,234\n", None, "line 3: .* decimals or thousands"),
        ("t,I\n1,3\n2,<5\n", None, "line 3: '<5' is not a number"),
        ("t,I\n1,3\n2,-8\n", None, "line 3: .* negative"),
        ("t,I\n1,3\n1,8\n", None, "line 3: .* also on line 2"),
        ("t,I\n1,3\n,8\n", None, "line 3: the time is missing"),
        ("t,I\n-1,3\n", None, "before the process starts"),
        ("t,S->I\n0,3\n", None, "at time 0"),
        ("t,I\n", None, "no data"),
        ("t\n1\n", None, "no counts"),
        ("t,I\n1,NA\n", None, "no counts"),
        ("t,I\n1,3\n", "2024-01-01", "applies to dates"),
        ("date,I\n2023-12-31,3\n", "2024-01-01", "earlier day_zero"),
        ("date,I\n2024-12-31,3\n", "01/02/2024", "day_zero: .* ambiguous"),
    ],
)
def test_refusals(read, text, zero, message):
    with pytest.raises(Net2crnError, match=message):
        read(text, day_zero=zero)


def test_uneven_moves(read):
    with pytest.warns(AccuracyWarning, match="S->I are unevenly spaced"):
        read("t,S->I\n1,3\n2,4\n5,9\n")


@pytest.mark.parametrize("offset", ["+01", "+0100", "+01:00", "-03:30", "Z"])
def test_utc_offsets_count_as_in_iso_8601(read, offset):
    texts = [f"2024-03-30T12:00{offset}", "2024-03-31T12:00+02:00", "2024-04-01T00:30:00-05"]
    moments = [datetime.datetime.fromisoformat(text) for text in texts]
    table = "time,I\n" + "".join(f"{text},1\n" for text in texts)
    days = np.array([(moment - moments[0]) / datetime.timedelta(1) for moment in moments])
    assert read(table).times == pytest.approx(days + 1)
    assert read(table, day_zero="2024-03-30").times == pytest.approx(days + 0.5)  # on the clock of the first row
    assert read(table, day_zero=moments[0].astimezone(datetime.UTC)).times == pytest.approx(days)


def test_a_time_without_an_offset_takes_the_only_one_or_is_refused(read):
    table = "date,I\n2024-03-29,1\n2024-03-29 24:00+01,2\n"
    assert read(table).times.tolist() == [1, 2]
    assert read("date,I\n2024-03-29,1\n", day_zero="2024-03-28 12:00+09").times.tolist() == [1.5]  # to the day's end
    with pytest.raises(Net2crnError, match=r"line 2: .* has no UTC offset"):
        read(table + "2024-04-01 00:00+02,3\n")


@pytest.mark.parametrize(
    "clock", ["25:99", "25:00", "24:01", "12:60", "12:00:61", "13:00 pm", "12:00+25", "12:00+01:75"]
)
def test_a_time_that_no_clock_shows_is_refused(read, clock):
    with pytest.raises(Net2crnError, match=r"line 3: .* is not a date; write it like 2024-01-31 23:59"):
        read(f"date,I\n2024-01-01 10:00,1\n2024-01-02 {clock},2\n")
