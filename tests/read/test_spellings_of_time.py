"""One random outbreak, written in many spellings of time, must always give the same counts."""

import warnings
from datetime import date, datetime, time, timedelta

import numpy as np
import openpyxl
import pandas
import pytest

import net2crn
from net2crn._public.face import inner
from net2crn._read.counts.data import read_data

SIR = inner(net2crn.load_model("sir"))
ROWS = 16  # enough days that one of them settles the order of day and month
# The outbreaks pass a leap day, both changes of the clocks, and new years after 52 and 53 weeks.
STARTS = [date(2024, 2, 22), date(2024, 3, 23), date(2023, 10, 22), date(2020, 12, 24), date(1968, 12, 22)]
FORMATS = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y%m%d", "%d %b %y", "%A, %B %d, %Y", "%d%b%Y", "%G-W%V-%u"]


def outbreak(seed):
    """Return a generator, and counts of which the first and the last are not 0."""
    generator = np.random.default_rng(seed)
    counts = generator.poisson(2, ROWS)
    counts[[0, -1]] += 1
    return generator, counts.tolist()


def spellings(moments):
    """Yield the name of each spelling of these moments, with its cells."""
    for pattern in FORMATS:
        yield pattern, [moment.strftime(pattern) for moment in moments]
    yield "datetime", moments
    yield "date", [moment.date() for moment in moments]
    yield "am and pm", [moment.strftime("%m/%d/%Y %I:%M %p") for moment in moments]
    yield "local clock", pandas.DatetimeIndex(moments).tz_localize("Europe/Berlin")
    if moments[0].year > 1982:
        yield "day numbers", [openpyxl.utils.datetime.to_excel(moment) for moment in moments]


def containers(frame, folder, index=False):
    """Yield the frame itself and each kind of file that holds it."""
    yield frame
    frame.to_csv(folder / "cases.csv", index=index)
    yield folder / "cases.csv"
    frame.to_parquet(folder / "cases.parquet", index=index)
    yield folder / "cases.parquet"
    if not frame.select_dtypes("datetimetz").shape[1] and not isinstance(frame.index, pandas.PeriodIndex):
        frame.to_excel(folder / "cases.xlsx", index=index, engine="openpyxl")
        yield folder / "cases.xlsx"


def check(source, column, counts, ends, step, label, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("error", net2crn.AccuracyWarning)
        facts = read_data(source, SIR, observe=f"{column}=S->I", **options).facts()
    expected = {"time": [step * row for row in range(1, ROWS + 1)], "S->I": counts}
    assert facts["data"] == expected, (label, source)
    assert facts["data_dates"] == [f"{end:%Y-%m-%d}" for end in ends], (label, source)


def midnights(start, step=1):
    return [datetime.combine(start, time()) + timedelta(step * row) for row in range(ROWS)]


@pytest.mark.parametrize("start", STARTS, ids=str)
def test_daily_counts(start, tmp_path):
    generator, counts = outbreak(start.toordinal())
    days = midnights(start)
    columns = {name: {"date": cells} for name, cells in spellings(days)}
    columns["parts"] = {part: [getattr(day, part) for day in days] for part in ("day", "month", "year")}
    for name, times in columns.items():
        frame = pandas.DataFrame(times | {"cases": counts}).iloc[generator.permutation(ROWS)]
        for source in containers(frame, tmp_path):
            check(source, "cases", counts, days, 1, name)
    for source in containers(pandas.DataFrame({"cases": counts}, index=days), tmp_path, index=True):
        check(source, "cases", counts, days, 1, "index")


@pytest.mark.parametrize("start", STARTS[1:4], ids=str)
def test_a_line_list(start, tmp_path):
    generator, counts = outbreak(start.toordinal())
    days = midnights(start)
    hours = [0, 1, *range(3, 24)]  # the local clock skips or repeats the hour after two
    onsets = [day + timedelta(hours=int(generator.choice(hours))) for day in np.repeat(days, counts)]
    generator.shuffle(onsets)
    for name, cells in spellings(onsets):
        for source in containers(pandas.DataFrame({"onset": cells}), tmp_path):
            check(source, "onset", counts, days, 1, name)


@pytest.mark.parametrize("weeks", ["iso", "mmwr"])
@pytest.mark.parametrize("year", [2014, 2020, 2024])
def test_weekly_counts(year, weeks, tmp_path):
    _, counts = outbreak(year)
    ends = midnights(date.fromisocalendar(year, 45, 7 if weeks == "iso" else 6), 7)
    # A week belongs to the year of its fourth day, and is numbered by that day's place in the year.
    labels = [(middle.year, (middle.timetuple().tm_yday + 6) // 7) for middle in (end - timedelta(3) for end in ends)]
    columns = [{"week": [form.format(*label) for label in labels]} for form in ("{}-W{:02}", "{}{:02}", "{1}/{0}")]
    columns.append(dict(zip(("year", "week"), zip(*labels))))
    columns.append({"week": pandas.DatetimeIndex(ends).to_period(f"W-{ends[0]:%a}".upper()).astype(str)})
    for times in columns:
        for source in containers(pandas.DataFrame(times | {"cases": counts})[::-1], tmp_path):
            check(source, "cases", counts, ends, 1, times, weeks=weeks)
    check({"week_ending": ends, "cases": counts}, "cases", counts, ends, 7, "last days")
    check({"week_start": [end - timedelta(6) for end in ends], "cases": counts}, "cases", counts, ends, 7, "first days")


def test_monthly_counts(tmp_path):
    _, counts = outbreak(0)
    months = pandas.period_range("2023-09", periods=ROWS, freq="M")
    ends = [month.end_time for month in months]
    for source in containers(pandas.DataFrame({"cases": counts}, index=months), tmp_path, index=True):
        check(source, "cases", counts, ends, 1, "index")
    for pattern in ("%b %Y", "%m/%Y", "%Y%m"):
        check({"month": months.strftime(pattern), "cases": counts}, "cases", counts, ends, 1, pattern)


def test_shifting_all_dates_changes_nothing():
    generator, counts = outbreak(1)
    for shift in generator.integers(-30_000, 30_000, 40).tolist():
        days = midnights(date(2024, 1, 1) + timedelta(shift))
        data = read_data({"date": days, "S->I": counts}, SIR, day_zero=days[0] - timedelta(1))
        assert data.facts()["data"] == {"time": list(range(1, ROWS + 1)), "S->I": counts}
        onsets = read_data({"onset": np.repeat(days, counts)}, SIR, days[0].date() - timedelta(3), "onset=S->I")
        assert onsets.columns["S->I"].tolist() == [0, 0, *counts]
