"""Counts in the forms in which people publish them. The files hold rounded solutions of SIR on 100 nodes."""

# ruff: noqa: E501

import re
import warnings
from pathlib import Path

import pytest

import net2crn

FOLDER = Path(__file__).parent / "counts"
SETTINGS = {  # the first cases, and mu
    "daily": ("I=3", 0.25),
    "slow": ("I=3", 0.125),
    "weekly": ("I=3", 0.875),
    "sparse": ("I=1", 0.125),
}


def fitted(name, setting, **options):
    initial, mu = SETTINGS[setting]
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        arguments = {"initial": initial, "set": {"mu": mu}, "estimate": "beta", "runs": 20} | options
        found = net2crn.fit("complete:100", "sir", data=FOLDER / name, **arguments)
    return found.estimates["beta"], " ".join(str(one.message) for one in said)


def read(source, model="sir", **options):
    return net2crn.info("complete:100", model, data=source, **options)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "setting", "options", "beta", "words"),
    [
        ("closure_cases.csv", "daily", {"at": "2024-03-09:beta=0.001"}, 0.00697, "is at t=6"),
        ("incidence_called_I.csv", "daily", {"observe": "I=S->I"}, 0.00605, "the new cases from S to I"),
        ("week_of_year.csv", "weekly", {}, 0.0209, "I: the number currently infectious"),
        ("weekly_dates.csv", "slow", {}, 0.0030, "2024-03-10 is day 7"),
        ("line_list.csv", "sparse", {"observe": {"date_of_onset": "S->I"}}, 0.00154, "one for each row"),
        ("daily_ok.csv", "daily", {"at": "60:beta=0.001"}, 0.00605, "first fires at t=60, and so does nothing"),
    ],
)
def test_the_estimate_is_right(name, setting, options, beta, words):
    found, said = fitted(name, setting, **options)
    assert found == pytest.approx(beta, rel=0.015) and words in said


@pytest.mark.parametrize(
    ("name", "options", "twin"),
    [
        ("week_of_year_spring.csv", {"day_zero": 9}, "week_numbers_ok.csv"),
        ("yyyyww.csv", {}, "week_numbers_ok.csv"),
        ("serials.csv", {}, "prevalence_ok.csv"),
        ("short_year_first.csv", {}, "prevalence_ok.csv"),
        ("cumulative.csv", {"cumulative": True}, "daily_ok.csv"),
        ("line_list.csv", {"observe": "date_of_onset=S->I"}, "tally_zeros.csv"),
        ("own_headings.csv", {"observe": "cases=S->I"}, "daily_ok.csv"),
        ("r_row_names.csv", {}, "prevalence_ok.csv"),
    ],
)
def test_a_table_reads_as_its_clean_twin(name, options, twin):
    ours, theirs = read(FOLDER / name, **options)["data"], read(FOLDER / twin)["data"]
    assert ours == {key: column[: len(ours["time"])] for key, column in theirs.items()} and len(ours["time"]) > 1


def test_other_forms_are_read():
    assert read(FOLDER / "iso_weeks.csv")["data_dates"][:2] == ["2024-03-10", "2024-03-17"]
    assert read(FOLDER / "stata_dates.csv")["data"] == {"time": [1, 2], "S->I": [1, 2]}
    assert len(read(FOLDER / "cases.parquet")["data"]["time"]) > 1
    assert read(FOLDER / "dates_across.csv", observe="counts=I")["data"] == {"time": [1, 2], "I": [4, 9]}


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("day_month.csv", "looks like a day and a month; add the year"),
        ("cumulative.csv", "cannot make. .* give --cumulative"),
        ("code_999.csv", "The 999 at 2024-03-.. looks like a code"),
        ("line_list.csv", "--observe 'date_of_onset=S->I'"),
        ("own_headings.csv", "--observe 'cases=S->I'"),
        ("nr_column.csv", "--observe 'S->I=S->I'"),
        ("dates_across.csv", "--observe 'counts=S->I'"),
    ],
)
def test_a_refusal_shows_the_cure(cli, name, message):
    assert re.search(message, cli(f"info complete:100 --model sir --data {FOLDER / name}", status=2).err)


@pytest.mark.parametrize(
    ("name", "category", "message"),
    [
        ("incidence_called_I.csv", net2crn.Notice, "I: the number currently infectious .if they are new cases"),
        ("week_of_year_spring.csv", net2crn.AccuracyWarning, "first row is at time 10"),
        ("tally.csv", net2crn.AccuracyWarning, "had no cases, add rows of 0; if they were not counted"),
    ],
)
def test_a_doubtful_reading_is_named(name, category, message):
    with pytest.warns(category, match=message):
        read(FOLDER / name)


def test_a_date_in_an_event_needs_a_calendar(cli, tmp_path):
    assert "only dated --data" in cli("simulate karate --model sir --at 2024-03-09:beta=0", status=2).err
    command = (
        f"export complete:100 --model sir --at 2024-03-09:beta=0 --estimate mu --no-check -o p.zip --data {FOLDER}"
    )
    assert "is at t=6" in cli(f"{command}/daily_ok.csv").err
    assert "are numbers" in cli(f"{command}/prevalence_ok.csv", status=2).err


NEW = {"time": [1, 2, 3], "S->I": [2, 0, 1]}
ILL = {"time": [1, 2, 3], "I": [2, 0, 1]}
# Made-up numbers in the layouts of R's outbreaks, EpiEstim, pomp, and health agencies' downloads.
LAYOUTS = {
    "boarding school": ("date,in_bed,convalescent\n1978-01-22,2,0\n1978-01-23,0,0\n1978-01-24,1,0", "in_bed=I", {}, ILL),
    "R line list": ('"","case_id","date_of_onset","outcome"\n"1","a",2014-04-07,NA\n"2","b",2014-04-09,"Death"\n"3","c",2014-04-07,NA', "date_of_onset=S->I", {}, NEW),
    "line list with missing dates": ("id,onset\n1,2015-05-11\n2,NA\n3,2015-05-11\n4,2015-05-13 14:30\n", "onset=S->I", {}, NEW),
    "line list by day number": ("id,day_of_onset\na,3\nb,1\nc,1", "day_of_onset=S->I", {}, NEW),
    "line list in a spreadsheet": ("id,onset date\na,45357\nb,45355\nc,45355", "onset date=S->I", {}, NEW),
    "dengue by island": ("onset_date,nr,value\n2011-09-15,7,2\n2011-09-16,14,0\n2011-09-17,21,1", "value=S->I", {}, NEW),
    "SARS by setting": ("date,cases_travel,cases_household\n2003-02-23,9,2\n2003-02-24,9,0\n2003-02-25,9,1", "cases_household=S->I", {}, NEW),
    "EpiEstim": ("dates,local,imported\n2009-04-27,2,1\n2009-04-28,0,0\n2009-04-29,1,0", "local=S->I", {}, NEW),
    "EpiEstim's vector": ("2\n0\n1\n", "1=S->I", {}, NEW),
    "R's vector": ('"","x"\n"1",2\n"2",0\n"3",1', "x=S->I", {}, NEW),
    "pomp's flu": ("date,day,B,C\n1978-01-22,1,2,0\n1978-01-23,2,0,0\n1978-01-24,3,1,0", ["day=time", "B=I"], {}, ILL),
    "pomp's measles": ("week cases\n0 0\n1 2\n2 0\n3 1", "cases=S->I", {"data_where": "week>0"}, NEW),
    "pomp's towns": ("town,date,cases\nHull,1950-01-06,7\nBedwellty,1950-01-06,2\nBedwellty,1950-01-07,0\nBedwellty,1950-01-08,1", "cases=S->I", {"data_where": "town=Bedwellty"}, NEW),
    "ECDC daily": ("dateRep,day,month,year,cases,geoId\n15/03/2020,15,3,2020,1,AD\n14/03/2020,14,3,2020,0,AD\n13/03/2020,13,3,2020,2,AD", ["dateRep=time", "cases=S->I"], {}, NEW),
    "ECDC weekly": ("country,indicator,year_week,weekly_count\nX,cases,2020-52,2\nX,deaths,2020-52,0\nX,cases,2020-53,0\nX,cases,2021-01,1", "weekly_count=S->I", {"data_where": "indicator=cases"}, NEW),
    "FluView": ("REGION,YEAR,WEEK,ILITOTAL\nX,2019,51,2\nX,2019,52,0\nX,2020,1,1", "ILITOTAL=S->I", {}, NEW),
    "MMWR weeks": ("MMWR year,MMWR week,count\n2014,52,2\n2014,53,0\n2015,1,1", "count=S->I", {}, NEW),
    "Johns Hopkins": ("Province,Country,Lat,1/22/20,1/23/20,1/24/20\n,A,1.5,2,2,3\n,B,2.5,0,5,9", "counts=S->I", {"cumulative": True, "data_where": "Country=A"}, NEW),
    "WHO": ("Date_reported,Country,New_cases,Cumulative_cases\n2020-01-03,A,2,2\n2020-01-04,A,0,2\n2020-01-05,A,1,3", "Cumulative_cases=S->I", {"cumulative": True}, NEW),
    "RKI": ("Meldedatum;Faelle\n29.02.2020;2\n01.03.2020;0\n02.03.2020;1", "Faelle=S->I", {}, NEW),
    "months": ("month,cases\n2023-12,2\n2024-01,0\n2024-02,1", "cases=S->I", {}, NEW),
    "named months": ("period,cases\nDec 2023,2\nJanuary 2024,0\nFeb-2024,1", "cases=S->I", {}, NEW),
    "a sum": ("t,ever ill\n1,2\n2,2\n3,3", "ever ill=I+R", {}, {"time": [1, 2, 3], "I+R": [2, 2, 3]}),
    "a late start": ("date,n\n2024-01-08,2\n2024-01-15,1", "n=S->I", {"day_zero": "2023-12-25"}, {"time": [7, 14, 21], "S->I": [None, 2, 1]}),
}  # fmt: skip


@pytest.mark.parametrize("name", LAYOUTS)
def test_published_layouts(name, tmp_path):
    text, observe, options, expected = LAYOUTS[name]
    (tmp_path / "data.csv").write_text(text + "\n")
    assert read(tmp_path / "data.csv", observe=observe, **options)["data"] == expected


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("t,S->I\n1,5\n2,4\n", {"cumulative": True}, "falls from 5 to 4 at time 2"),
        ("t,I\n1,5\n2,4\n", {"cumulative": True}, "applies to moves"),
        ("t,S->I\n1,5\n2,-1\n", {}, "If it corrects an earlier count"),
        ("t,S->I\n1,70\n2,40\n", {}, "adds up to 110, which 100 nodes cannot make"),
        ("t,where,n\n1,a,5\n1,b,4\n", {"observe": "n=I"}, "choose one outbreak.*where=a"),
        ("t,where,n\n1,a,5\n1,b,4\n", {"observe": "n=I", "data_where": "where=c"}, "holds a, b"),
        ("period,I\n202410,5\n202411,4\n", {}, "could be a week or a month"),
        ("week,I\n2021-W52,5\n2021-W53,4\n", {}, "2021 has no week 53"),
        ("n\n3\n\n4\n", {"observe": "n=I"}, "line 3: a count is blank"),
        ("t,n\n1,3\n", {"observe": "n=I+S->I"}, "A sum is of one kind"),
    ],
)
def test_what_is_impossible_or_ambiguous_is_named(tmp_path, text, options, message):
    (tmp_path / "data.csv").write_text(text)
    with pytest.raises(net2crn.Net2crnError, match=message):
        read(tmp_path / "data.csv", **options)


def test_epidemiological_weeks_end_on_saturday():
    """The CDC's calendar has 2014's week 53 end on 3 January 2015."""
    assert read({"epiweek": [201453, 201501], "I": [1, 2]})["data_dates"] == ["2015-01-03", "2015-01-10"]


@pytest.mark.slow
def test_the_boarding_school_in_one_command(cli, tmp_path):
    in_bed = [3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4]
    dates = [f"1978-01-{day}" for day in range(22, 32)] + [f"1978-02-0{day}" for day in range(1, 5)]
    rows = "".join(f"{date},{ill},0\n" for date, ill in zip(dates, in_bed))
    (tmp_path / "flu.csv").write_text("date,in_bed,convalescent\n" + rows)
    command = "complete:763 --model sir --initial I=1 --data flu.csv --observe in_bed=I --plot fit.png"
    estimates = cli(f"fit {command} --estimate beta,mu --runs 20 --json").json()["estimates"]
    assert (763 * estimates["beta"], estimates["mu"]) == pytest.approx((1.66923, 0.44345), rel=1e-4)


def test_info_prints_and_plots_the_counts(cli, tmp_path):
    out = cli(f"info complete:100 --data {FOLDER / 'weekly_dates.csv'} --plot data.png").out
    assert ["2024-03-17", "14", "21"] in [line.split() for line in out.splitlines()]
    assert (tmp_path / "data.png").stat().st_size > 10_000
    assert cli("info complete:100000 --json").json()["edges"] == 100_000 * 99_999 // 2


def test_dates_of_onset_are_not_suggested_as_infections_after_a_latent_period(cli):
    Path("list.csv").write_text("id,onset\na,2025-01-07\nb,2025-01-09\nc,2025-01-09\n")
    assert "--observe 'onset=E->I'" in cli("info karate --model seir --data list.csv", status=2).err
    assert "--observe 'onset=S->I'" in cli("info karate --model sir --data list.csv", status=2).err


def test_a_row_that_starts_with_a_spreadsheets_error_is_no_ordinary_comment(cli):
    for first, warns in (("#VALUE!", True), ("# checked", False)):
        Path("ill.csv").write_text(f"date,I\n2024-01-01,3\n{first},5\n2024-01-03,4\n")
        assert (
            "warning: ill.csv, line 3: left out 1 row" in cli("info karate --model sir --data ill.csv").err
        ) == warns
