"""The error of a fitted law is measured wherever it claims to hold, and verdicts say what they compared."""

import networkx as nx
import pytest
from claims import claiming

import net2crn
from net2crn import AccuracyWarning


@pytest.mark.slow
def test_the_region_of_an_exact_law_shows_no_error(tmp_path):
    crn = claiming(net2crn.reduce(nx.complete_graph(40), "sir", set={"beta": 0.07}, blocks=1, initial={"I": 4}))
    found = net2crn.validate(crn, runs=1000, report=tmp_path / "r.html")
    assert 0 < found.region_error < 4 * found.region_error_se < 0.08
    assert found.to_dict()["region_error"] == found.region_error
    page = (tmp_path / "r.html").read_text()
    for trial in ("with 1 in I", "with 12 in I", "2 in I and 24 in R", "2 in I and beta=0.14<", "beta=0.014 from t="):
        assert trial in page


@pytest.mark.slow
def test_a_law_that_is_right_only_at_its_own_start_is_found_out(tmp_path):
    # With everyone infected there is only recovery, which mass action has exactly.
    crn = claiming(net2crn.reduce(nx.cycle_graph(300), "sir", set={"beta": 1}, blocks=1, initial={"I": "100%"}))
    with pytest.warns(AccuracyWarning, match="off by more than 3% of the nodes"):
        found = net2crn.validate(crn, runs=200)
    assert max(found.error, found.range_error) < 0.01 and found.region_error > 0.1
    with pytest.warns(AccuracyWarning, match="off by more than 3% of the nodes"):
        net2crn.export(crn, tmp_path / "m.ant")
    assert "differ at worst by" in " ".join((tmp_path / "m.ant").read_text().split())


def test_a_verdict_says_what_it_compared_and_that_it_stops_early():
    early, whole = (repr(net2crn.validate("complete:6", "sir", initial={"I": 2}, until=end)) for end in (0.3, 30))
    assert early.startswith("<Validation: Only up to t=0.3, while the process is still under way, the reduced")
    assert whole.startswith("<Validation: The reduced model matches the network: mean counts")
    assert "up to t=30, starting with 2 in I at random" in whole


@pytest.mark.slow
def test_with_several_blocks_the_cases_and_the_immune_are_also_placed_in_one(tmp_path):
    crn = claiming(net2crn.reduce("karate", "sir", groups="club", initial={"I": 3}, stages={"I": 2}))
    net2crn.validate(crn, runs=20, report=tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    assert "2 of block Officer in I" in page and "2 in I and 13 of block Officer in R" in page
    assert "unmeasured" not in page


def test_the_export_of_a_fitted_law_says_where_it_holds(tmp_path):
    with pytest.warns(net2crn.Notice, match="the fitted law holds for .*beta from"):
        net2crn.export(claiming(net2crn.reduce("karate", "sir", blocks=1), None), tmp_path / "m.ant", check=False)
