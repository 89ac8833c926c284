"""The times of cases, in the forms in which programs and health agencies write them. The numbers are made up."""

import warnings
from datetime import date, timedelta
from pathlib import Path

import pandas
import pytest

import net2crn
from net2crn import AccuracyWarning, Net2crnError
from net2crn._public.face import inner
from net2crn._read.counts.data import read_data
from net2crn._read.tables.periods import week_interval

FOLDER = Path(__file__).parent / "case_times"
SIR = inner(net2crn.load_model("sir"))


@pytest.fixture
def read(tmp_path):
    """Return the times, counts and dates of a file or a text, for which any warning is an error."""

    def read(source, column="cases", **options):
        if isinstance(source, str) and "\n" in source:
            (tmp_path / "cases.csv").write_text(source)
            source = tmp_path / "cases.csv"
        elif isinstance(source, str):
            source = FOLDER / f"{source}.csv"
        with warnings.catch_warnings():
            warnings.simplefilter("error", AccuracyWarning)
            facts = read_data(source, SIR, observe=column and f"{column}=S->I", **options).facts()
        return facts["data"]["time"], facts["data"]["S->I"], facts["data_dates"]

    return read


@pytest.mark.parametrize(
    ("source", "column", "step", "counts", "first_date"),
    [
        ("pandas_series", "cases", 7, [2, 11, 18, 20], "2025-01-12"),
        ("year_month_day", "cases", 1, list(range(1, 32)), "2024-03-15"),
        ("date_and_parts", "cases", 1, [1, 3, 8, 20], "2020-03-30"),
        ("year_68", "cases", 7, [1, 3, 9, 5, 2], "1968-12-17"),
        ("clock_change", "onset", 1, [1, 1, 1, 2], "2024-10-25"),
        ("local_midnight", "cases", 1, [1, 2, 4, 5, 7], "2024-03-29"),
        ("one_column", "onset", 1, [1, 2], "2024-10-25"),
        ("line_weeks", "onset_week", 1, [1, 2, 2, 1], None),
        ("months_new_year", "cases", 1, [2, 5, 9, 4], None),
        ("semana", "casos", 1, [2, 5, 9, 4], None),
        ("weeks_newest_first", "cases", 1, [1, 3, 8, 14, 9, 4], None),
        ("epi_year", "cases", 1, [1, 2, 4], "2026-01-10"),
        ("episode_week", "cases", 1, [1, 2, 4], "2026-01-04"),
        ("week_start", "cases", 7, [2, 9, 14], "2024-03-10"),
        ("serials_and_text", "onset", 1, [1, 1, 0, 1, 0, 0, 0, 0, 0, 0, 1], "2024-03-04"),
        ("date,cases\n31 Dec 49,1\n1 Jan 50,2\n", "cases", 1, [1, 2], "1949-12-31"),
        ("onset date\n4 March 2024\n6 March 2024\n", "onset date", 1, [1, 0, 1], "2024-03-04"),
        ("year,month,day,S->I\n2024,Feb,29,1\n2024,Mar,1,2\n", None, 1, [1, 2], "2024-02-29"),
        ("year,month,cases\n2023,December,1\n2024,January,2\n", "cases", 1, [1, 2], "2023-12-31"),
        ("reported,day,cases\n2024-03-31,31,1\n2024-04-01,1,2\n", "cases", 1, [1, 2], "2024-03-31"),
        ("reported,week,cases\n2024-03-04,10,1\n2024-03-05,10,2\n", "cases", 1, [1, 2], "2024-03-04"),
        ("id,year,week\na,2021,1\nb,2020,52\nc,2021,1\n", "week", 1, [1, 0, 2], "2020-12-27"),
        ("id,year,month,day\na,2024,4,1\nb,2024,3,30\n", "day", 1, [1, 0, 1], "2024-03-30"),
        ("id,week_start\na,2024-03-18\nb,2024-03-04\n", "week_start", 7, [1, 0, 1], "2024-03-10"),
        ("year,day,cases\n2023,365,1\n2024,1,2\n", "cases", 1, [1, 2], "2023-12-31"),
        ("week,cases\n52,1\n53,2\n1,3\n", "cases", 1, [1, 2, 3], None),
    ],
)
def test_the_rows_get_their_times(read, source, column, step, counts, first_date):
    times, found, dates = read(source, column)
    assert found == counts
    assert times == [step * row for row in range(1, len(counts) + 1)]
    assert (dates and dates[0]) == first_date


def test_the_index_of_a_parquet_file_holds_the_times(read, tmp_path):
    pandas.read_csv(FOLDER / "pandas_series.csv", index_col=0, parse_dates=True).to_parquet(tmp_path / "cases.parquet")
    assert read(tmp_path / "cases.parquet")[0] == [7, 14, 21, 28]


def test_a_column_of_times_beats_an_index_of_dates(read):
    frame = pandas.DataFrame({"time": [2, 4], "S->I": [1, 3]}, index=pandas.date_range("2024-03-04", periods=2))
    assert read(frame, None) == ([2, 4], [1, 3], None)


def test_the_first_day_of_a_month_stands_for_the_whole_month(read):
    assert read("month_start,cases\n2024-01-01,1\n2024-02-01,2\n") == ([31, 60], [1, 2], ["2024-01-31", "2024-02-29"])


def test_a_day_is_whole_when_the_clocks_change(read):
    assert read("local_midnight")[2][-2:] == ["2024-04-01", "2024-04-02"]
    assert read("date,cases\n2024-03-30T18:00+01:00,1\n2024-03-31T18:00+02:00,2\n")[0] == [1, 2]


def test_mmwr_weeks_end_as_in_the_calendar_of_the_cdc(read, cli):
    assert read("mmwr")[2][0] == "2015-01-04"
    assert read("mmwr53", weeks="mmwr")[2] == ["2014-12-27", "2015-01-03", "2015-01-10"]
    assert read("epi_year", weeks="iso")[2][0] == "2026-01-04"
    command = f"info complete:100 --model sir --data {FOLDER / 'mmwr.csv'} --observe cases=I --weeks mmwr --json"
    assert cli(command).json()["data_dates"][0] == "2015-01-10"


def test_iso_weeks_are_those_of_the_standard_library():
    for days in range(0, 12_000, 5):
        day = date(2000, 1, 1) + timedelta(days)
        year, week, weekday = day.isocalendar()
        assert week_interval(year, week, "iso").start.date() == day - timedelta(weekday - 1)


def test_a_week_in_an_option_is_of_the_same_kind_as_the_rows(read):
    assert read("epi_year", day_zero="2025-W53")[0] == [1, 2, 3]
    with pytest.warns(net2crn.Notice, match="is at t=2\\."):
        net2crn.info("complete:100", "sir", data=FOLDER / "epi_year.csv", observe="cases=I", at="2026-W02:beta=0")


def test_a_line_list_is_counted_by_days_in_any_unit_and_from_any_instant(read):
    times, counts, dates = read("clock_change", "onset", unit=timedelta(hours=1), day_zero="2024-10-24 18:00")
    assert (times, counts) == ([6, 30, 54, 78, 102], [0, 1, 1, 1, 2])
    assert dates[1] == "2024-10-25"


@pytest.mark.parametrize(
    ("source", "column", "options", "message"),
    [
        ("two_typos", "onset", {}, r"line 3: a gap of about a year \(363 days\) parts '2023-01-04' and 1 further case"),
        ("late_totals", "here", {"cumulative": True}, "before 2024-03-31 are blank.* at time 31"),
        ("stray_onset", "onset", {"day_zero": "1969-12-31"}, "line 5: '1970-01-01' is far from every other case"),
        ("date,cases\n2024-03-01,1\n2024-03-02,1\n2025-03-03,1\n", "cases", {}, "line 4: .* far from every other row"),
        ("week,cases\n1,9\n2,4\n51,2\n52,5\n", "cases", {}, "both ends of a year"),
    ],
)
def test_a_doubtful_time_is_named(read, source, column, options, message):
    with pytest.raises(AccuracyWarning, match=message):
        read(source, column, **options)


@pytest.mark.parametrize(
    ("source", "column", "options", "message"),
    [
        ("stray_onset", "onset", {}, "line 5: '1970-01-01' is far from every other case, across a gap of 54 years"),
        ("serials_stray", "onset", {}, "line 4: '25' is not a date"),
        ("week52_in_january", "cases", {}, "line 4: '2022-W52' is a year away from '2022-W1'"),
        ("year,week,cases\n2024,52,1\n2024,1,2\n2025,2,3\n", "cases", {}, "line 2: '2024-W52' is a year away"),
        ("mmwr53", "cases", {}, 'line 3: 2014 has no week 53; if these are MMWR weeks, give weeks="mmwr"'),
        ("semana", "casos", {"weeks": "mmwr"}, "weeks is for weeks with a year"),
        ("mmwr", "cases", {"day_zero": "2014-12"}, "could be a week or a month"),
        ("mmwr", "cases", {"weeks": "cdc"}, "unknown kind of week"),
        ("month,day,cases\n3,31,1\n4,1,2\n", "cases", {}, "add a column of years"),
        ("year,month,day,cases\n2023,2,28,1\n2023,2,29,2\n", "cases", {}, "line 3: '2023-2-29' is not a date"),
    ],
)
def test_an_impossible_time_is_refused(read, source, column, options, message):
    with pytest.raises(Net2crnError, match=message):
        read(source, column, **options)
