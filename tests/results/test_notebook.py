"""Every result has a table, and shows it in a notebook."""

from dataclasses import replace

import numpy as np
import pytest

import net2crn
from net2crn._public.face import inner

SETUP = {"initial": "I=2", "blocks": 1}


def test_a_validation_has_both_curves_and_shows_its_error():
    found = net2crn.validate("petersen", "sis", points=3, **SETUP)
    infected = found.to_frame().query("state == 'I'")
    assert np.array_equal(infected.mean_reduced, found.reduced.mean("I"))
    assert np.array_equal(infected.sd_full, found.full.sd("I"))
    assert f"<td>{found.error:.6g}</td>" in found._repr_html_()


def test_an_outcome_is_a_row_of_its_sweep():
    found = net2crn.outcome("petersen", "sir", set={"beta": 0.5}, **SETUP)
    swept = net2crn.sweep("petersen", "sir", over={"beta": [0.5]}, of="outcome", **SETUP)
    assert found.to_frame().equals(swept.to_frame().drop(columns="beta").astype(float))
    assert f"<td>{found.cases_mean:.6g}</td>" in found._repr_html_() and "<th>beta</th>" in swept._repr_html_()


def test_a_long_result_is_shortened_and_its_text_is_escaped():
    result = net2crn.simulate("petersen", "sis", method="exact", **SETUP)
    page = net2crn.Result(replace(inner(result), states=("<b>", "I"), engine="<script>"))._repr_html_()
    assert "&lt;b&gt;" in page and "&lt;script&gt;" in page and "<b>" not in page and "<script>" not in page
    assert page.count("<tr") < 30 < len(result.to_frame())


@pytest.mark.slow
def test_a_fit_has_a_row_for_each_parameter():
    data = {"time": [1, 2, 3], "I": [6, 7, 5]}
    found = net2crn.fit("karate", "sir", data=data, estimate="beta", runs=20, initial="I=4", blocks=1)
    assert found.to_frame().iloc[0].tolist()[:4] == ["beta", found.estimates["beta"], *found.intervals["beta"]]
    assert replace(found, intervals={"beta": None}).to_frame().low.isna().all()
    assert "<td>beta</td>" in found._repr_html_()
