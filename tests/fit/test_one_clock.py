"""Cases, contacts and events that have dates share one clock and one unit."""

import io
import itertools
import math
import zipfile
from datetime import datetime, timedelta

import numpy as np
import pandas
import pytest

import net2crn
from net2crn._public.face import inner

pytestmark = pytest.mark.filterwarnings("ignore::net2crn.Notice")

CASES = [5, 3, 2, 1]
# Eleven patients are infected, and on 14 days one escapes a weight of 4.
WARD_BETA = -math.log(14 / 25) / 4
WARD = {"time": "start,end", "weight": "weight", "initial_nodes": {"I": ["H"]}}
WEEK = {"time": "start,end", "set": {"mu": 0.3}, "initial": "I=1"}


def march(day, hour=0):
    return datetime(2024, 3, 1, hour) + timedelta(days=day - 1)


def ward(shift=0, spans=((1, 10, 1), (10, 20, 4))):
    """One nurse meets twelve patients, four times as closely from 10 March."""
    rows = [
        ("H", f"p{patient}", f"{march(start + shift):%F}", f"{march(end + shift):%F}", weight)
        for start, end, weight in spans
        for patient in range(12)
    ]
    return pandas.DataFrame(rows, columns=["source", "target", "start", "end", "weight"])


def weekdays(days=(4, 5, 6, 7, 8, 11, 12, 13, 14, 15)):
    rows = [(*pair, march(day, 9), march(day, 17)) for day in days for pair in itertools.combinations("abcdefgh", 2)]
    return pandas.DataFrame(rows, columns=["source", "target", "start", "end"])


def cases(first, counts=CASES):
    return {"date": [f"{march(first + row):%F}" for row in range(len(counts))], "S->I": counts}


def ward_fit(record, data, **options):
    return net2crn.fit(record, "si", data=data, estimate="beta", runs=20, **WARD | options).estimates["beta"]


def least_squares_beta(exposures):
    """Fit the ward by hand, from the summed weight by the end of each day."""
    from scipy.optimize import minimize_scalar

    def squares(beta):
        infected = 13 - 12 * np.exp(-beta * np.r_[0, exposures])
        return ((np.diff(infected) - CASES) ** 2).sum()

    return minimize_scalar(squares, bounds=(0.01, 1), method="bounded").x


@pytest.mark.parametrize(("unit", "per_day"), [(None, 1), ("hour", 24)])
def test_the_likelihood_sees_the_contacts_of_the_days_with_cases(unit, per_day):
    options = {"likelihood": True, "full": True, "range": {"beta": (0.0005, 3)}, "time_unit": unit}
    # The posterior's standard deviation is 30%, and its median is known to a tenth of that.
    assert per_day * ward_fit(ward(), cases(10), **options) == pytest.approx(WARD_BETA, rel=0.12)


@pytest.mark.parametrize(
    ("record_shift", "first_case", "options", "exposures"),
    [
        (0, 10, {}, [4, 8, 12, 16]),
        (300, 310, {}, [4, 8, 12, 16]),
        (0, 8, {}, [1, 2, 6, 10]),
        (2, 10, {}, [1, 2, 6, 10]),
        (0, 10, {"time_unit": "hour"}, [96, 192, 288, 384]),
        (0, 18, {"period": 19}, [4, 8, 9, 10]),
        (0, 18 - 38, {"period": 19}, [4, 8, 9, 10]),
    ],
)
def test_least_squares_follows_the_dates_of_both_files(record_shift, first_case, options, exposures):
    scale = exposures[0] / 4 if "time_unit" in options else 1
    expected = least_squares_beta(np.array(exposures) / scale) / scale
    assert ward_fit(ward(record_shift), cases(first_case), **options) == pytest.approx(expected, rel=0.01)


def test_a_loaded_network_and_a_reduction_keep_their_dates():
    network = net2crn.load_network(ward(), time="start,end", weight="weight", time_unit="hour")
    start = {"initial_nodes": {"I": ["H"]}}
    expected = pytest.approx(least_squares_beta([4, 8, 12, 16]) / 24, rel=0.01)
    fitting = {"data": cases(10), "estimate": "beta", "runs": 20}
    assert net2crn.fit(network, "si", **start, **fitting).estimates["beta"] == expected
    assert net2crn.fit(net2crn.reduce(network, "si", **start), **fitting).estimates["beta"] == expected


def test_a_reduction_with_timed_events_is_not_moved():
    crn = net2crn.reduce(ward(), "si", at="3:beta=0.1", **WARD)
    with pytest.raises(net2crn.Net2crnError, match=r"starts at 2024-03-01 00:00, and its events .*\"2024-02-29\""):
        net2crn.info(crn, data=cases(10))
    assert net2crn.info(crn, data=cases(10), day_zero="2024-02-29")["data"]["time"][-4:] == [10, 11, 12, 13]


def test_weeks_of_cases_are_counted_in_the_unit_of_the_record():
    facts = net2crn.info(ward(), "si", data={"week": ["2024-W10", "2024-W11"], "S->I": [3, 4]}, **WARD)
    assert facts["data"]["time"] == [7, 14]
    assert facts["data_dates"] == ["2024-03-10", "2024-03-17"]
    assert facts["time_span"] == 16  # from Monday, 4 March


def test_a_line_list_is_counted_by_days_in_any_unit():
    data = {"onset": ["2024-03-10", "2024-03-12", "2024-03-12"]}
    facts = net2crn.info(ward(), "si", data=data, observe="onset=S->I", time_unit="hour", **WARD)
    assert facts["data"] == {"time": [24, 48, 72], "S->I": [1, 0, 2]}


def test_a_forecast_has_no_infections_at_the_weekend():
    options = {"likelihood": True, "full": True, "range": {"beta": (0.005, 5)}, "forecast": "2024-03-13"}
    fit = net2crn.fit(weekdays(), "sir", data=cases(6, [1, 2]), estimate="beta", **WEEK, **options)
    means = fit.forecast.set_index("time")["mean"]
    assert [day[-2:] for day in means.index[means == 0].astype(str)] == ["09", "10"]


@pytest.mark.parametrize(("first", "span"), [(498, "2025-07-11 00:00 to 2025-07-15"), (0, "2024-02-29 00:00 to")])
def test_spans_that_do_not_overlap_are_refused(first, span):
    with pytest.raises(net2crn.Net2crnError, match=f"2024-03-04 09:00 to 2024-03-15 17:00, .* from {span}"):
        net2crn.fit(weekdays(), "sir", data=cases(first, [1, 2, 3, 1]), estimate="beta", **WEEK)


def test_counts_before_the_first_contact_and_a_record_without_dates_get_warnings():
    with pytest.warns(net2crn.AccuracyWarning, match="before the first contact"):
        net2crn.info(weekdays(), data=cases(2, [1, 1, 1]), time="start,end")
    with pytest.warns(net2crn.AccuracyWarning, match="has dates and the contacts have none"):
        net2crn.info("school", data=cases(2), time="start,end")


@pytest.mark.parametrize("period", [None, 7])
@pytest.mark.parametrize("zero", [-9.3, 0.25, 2, 4.1])
def test_a_moved_record_has_the_same_contacts_at_each_moment(period, zero):
    record = inner(net2crn.load_network(weekdays(range(4, 9)), time="start,end", period=period)).record
    moved = record.from_time(zero)
    assert (np.diff(moved.starts) >= 0).all()
    for time in np.random.default_rng(1).uniform(0, 7, 100):
        moment = record.origin + timedelta(days=zero + time)
        is_open = 9 <= moment.hour < 17 and moment.weekday() < 5 and (period or march(4) < moment < march(9))
        assert ((moved.starts <= time) & (time < moved.ends)).sum() == (28 if is_open else 0)


def test_tracing_reaches_contacts_from_before_time_0():
    rows = pandas.DataFrame({"source": ["a", "b"], "target": ["b", "c"], "date": ["2024-03-01", "2024-03-02"]})
    moved = inner(net2crn.load_network(rows, time="date")).record.from_time(1)
    assert (moved.flattened(3, False).nnz, moved.peak_weights(3, False).nnz) == (2, 4)


@pytest.mark.parametrize(("date", "exposure"), [("2024-03-10", 13), ("2024-03-10 12:00", 11)])
def test_an_event_takes_its_date_from_the_record(date, exposure):
    options = {"method": "ode", "until": 15, "check": False, "at": f"{date}:beta=0"}
    expected = pytest.approx(13 - 12 * math.exp(-0.1 * exposure), rel=1e-3)
    crn = net2crn.reduce(ward(), "si", set={"beta": 0.1}, **WARD)
    for result in (
        net2crn.simulate(ward(), "si", set={"beta": 0.1}, **WARD, **options),
        net2crn.simulate(crn, **options),
    ):
        assert result.mean("I")[-1] == expected


def test_an_event_in_a_fit_is_on_the_clock_of_the_data():
    expected = least_squares_beta([4, 8, 10, 12])
    assert ward_fit(ward(), cases(10), at="2024-03-11:beta=beta/2") == pytest.approx(expected, rel=0.01)


def final_counts(sbml, until):
    import roadrunner

    runner = roadrunner.RoadRunner(sbml)
    runner.simulate(0, until, 5)
    return {name: runner[name] for name in runner.model.getFloatingSpeciesIds()}


def test_petab_has_the_contacts_on_the_clock_of_its_measurements(cli, tmp_path):
    ward().to_csv(tmp_path / "ward.csv", index=False)
    pandas.DataFrame(cases(8)).to_csv(tmp_path / "cases.csv", index=False)
    cli(
        f"export {tmp_path}/ward.csv --time start,end --weight weight --time-unit hour --model si --set beta=0.004 "
        f"--initial-nodes I=H --data {tmp_path}/cases.csv --estimate beta -o {tmp_path}/cli.zip"
    )
    crn = net2crn.reduce(ward(), "si", set={"beta": 0.004}, time_unit="hour", **WARD)
    net2crn.export(crn, tmp_path / "python.zip", data=cases(8), estimate="beta")
    for name in ("cli.zip", "python.zip"):
        with zipfile.ZipFile(tmp_path / name) as archive:
            files = {path: archive.read(path).decode() for path in archive.namelist()}
        (table,) = (text for path, text in files.items() if "measurement" in path)
        (sbml,) = (text for path, text in files.items() if path.endswith(".xml"))
        # Each day's cases are stored at its end, and read half a day later.
        assert set(pandas.read_csv(io.StringIO(table), sep="\t")["time"]) == {36, 60, 84, 108}
        infected = sum(value for name, value in final_counts(sbml, 96).items() if name.startswith("I_"))
        assert infected == pytest.approx(13 - 12 * math.exp(-0.004 * 24 * 10), rel=1e-3)


@pytest.mark.parametrize("likelihood", [False, True])
def test_an_event_takes_place_in_the_head_start(likelihood):
    """Nodes recover only from the end of 5 March to the end of 7 March, so 200 exp(-2 mu) are still ill later."""
    fit = net2crn.fit(
        "complete:201",
        {"states": ["S", "I", "R"], "rules": ["I -> R: mu * on"], "parameters": {"mu": 0.3, "on": 0}},
        data={"date": ["2024-03-10", "2024-03-11"], "I": [100, 100]},
        estimate="mu",
        initial="I=200",
        head_start=6,
        at=["2024-03-05:on=1", "2024-03-07:on=0"],
        **({"likelihood": True} if likelihood else {"runs": 20}),
    )
    assert fit.estimates["mu"] == pytest.approx(math.log(2) / 2, rel=0.05)


def test_an_event_before_the_head_start_is_refused():
    with pytest.raises(net2crn.Net2crnError, match="before the process starts, on 2024-03-03"):
        net2crn.fit("complete:200", "sir", data=cases(10), estimate="beta", head_start=6, at="2024-03-02:mu=0.4")


def ward_likelihood(exposures, beta, counts):
    """The chance of these daily counts among twelve patients, of whom any number fell ill in the head start."""
    from scipy.stats import binom

    total = 0.0
    for earlier in range(13):
        chance = binom.pmf(earlier, 12, -math.expm1(-beta * exposures[0]))
        left = 12 - earlier
        for exposure, count in zip(exposures[1:], counts):
            chance *= binom.pmf(count, max(left, 0), -math.expm1(-beta * exposure))
            left -= count
        total += chance
    return total


@pytest.mark.parametrize("rate", ["beta * I", "beta * min(I, 9)"], ids=["linear", "general"])
@pytest.mark.parametrize(
    ("first", "options", "earlier"),
    # From 11 March a head start of 3 days has one day at a weight of 4. From 2 April it has two, in the next period.
    [(11, {}, 1 + 1 + 4), (21, {"period": 19}, 4 + 4 + 1)],
    ids=["earlier contacts", "a period"],
)
def test_a_head_start_runs_on_the_contacts_before_time_zero(rate, first, options, earlier):
    model = {"states": ["S", "I"], "rules": [f"S -> I: {rate}"], "parameters": {"beta": 0.08}}
    counts = [2, 1]
    given = {"data": cases(first, counts), "estimate": "beta", "range": {"beta": (0.0799, 0.0801)}, "head_start": 3}
    fitted = net2crn.fit(ward(), model, likelihood=True, full=True, seed=1, **WARD | given | options)
    later = 4 if first == 11 else 1
    # Eight passes with at least 12 matches in each of two rows leave a standard error of at most 0.15.
    assert fitted.log_likelihood == pytest.approx(
        math.log(ward_likelihood([earlier, later, later], 0.08, counts)), abs=0.5
    )


@pytest.mark.parametrize(("first", "options", "earlier"), [(11, {}, 6), (21, {"period": 19}, 9)])
def test_a_reduced_model_has_the_contact_levels_of_its_head_start(first, options, earlier):
    from scipy.optimize import minimize_scalar

    later = 4 if first == 11 else 1
    exposures = earlier + later * np.arange(5)

    def squares(beta):
        return ((np.diff(-12 * np.exp(-beta * exposures)) - [3, 2, 1, 1]) ** 2).sum()

    groups = {"H": "nurse"} | {f"p{patient}": "patient" for patient in range(12)}
    found = ward_fit(ward(), cases(first, [3, 2, 1, 1]), head_start=3, groups=groups, set={"beta": 0.05}, **options)
    assert found == pytest.approx(minimize_scalar(squares, bounds=(0.01, 0.5), method="bounded").x, rel=2e-3)


def test_a_head_start_before_the_first_contact_is_refused():
    with pytest.raises(net2crn.Net2crnError, match="begins only 10 before time 0"):
        ward_fit(ward(), cases(11), head_start=12)
    with pytest.raises(net2crn.Net2crnError, match="needs contacts before time 0"):
        ward_fit(ward(), cases(1), head_start=1)
