"""The regression behind a calibration, on rates whose true correction is known."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from net2crn._calibrate.regression import Data, Menu, fit

TERMS = [term for size in range(5) for term in itertools.combinations_with_replacement(range(3), size)]
MENU = Menu(TERMS, preferred=4, most_terms=40, tolerance=0.002, is_capped=True)
RANDOM = np.random.default_rng(1)
VARIABLES, LAW = RANDOM.random((4000, 3)), RANDOM.uniform(20, 200, 4000)


def data(rates, weights=None):
    rows = np.arange(len(rates))
    return Data(
        VARIABLES, LAW, rates, np.ones(len(rates)) if weights is None else weights, rows, rows % 4, np.ones(4000)
    )


def test_a_constant_ratio_gives_one_term():
    correction = fit(data(0.7 * LAW), MENU)
    assert list(correction.terms) == [()] and correction(VARIABLES) == pytest.approx(0.7)


def test_a_smooth_correction_is_recovered_from_poisson_noise():
    true = np.exp(0.8 * VARIABLES[:, 0] - VARIABLES[:, 1] ** 2)
    correction = fit(data(1.0 * np.random.default_rng(2).poisson(true * LAW)), MENU)
    noise = np.sqrt(len(correction.terms) / (true * LAW).sum())  # of a fitted value, relative to it
    assert np.sqrt(np.mean((correction(VARIABLES) / true - 1) ** 2)) < 4 * noise


def test_a_variable_without_effect_is_dropped():
    correction = fit(data(np.exp(VARIABLES[:, 0]) * LAW), MENU)
    assert {place for term in correction.terms for place in term} == {0}


def test_rows_without_weight_do_not_count():
    is_spoilt = np.arange(4000) % 7 == 0
    correction = fit(data(np.where(is_spoilt, 3, 1) * np.exp(VARIABLES[:, 0]) * LAW, 1.0 - is_spoilt + 1e-12), MENU)
    assert correction(VARIABLES) == pytest.approx(np.exp(VARIABLES[:, 0]), rel=0.01)


def test_the_limit_on_terms_holds():
    assert len(fit(data((2 + np.sin(9 * VARIABLES).prod(axis=1)) * LAW), replace(MENU, most_terms=5)).terms) <= 5


def test_a_power_law_comes_back_with_its_own_short_exponents():
    rates = 2 ** (0.5 + 1.3 * VARIABLES[:, 0] - 0.25 * VARIABLES[:, 2]) * LAW
    terms = fit(data(rates), replace(MENU, is_capped=False)).terms
    assert terms == {(): pytest.approx(-0.5, abs=1e-4), (0,): -1.3, (2,): 0.25}
