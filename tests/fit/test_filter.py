"""The particle filter against the likelihood from the master equation of every labelling."""

import itertools

import networkx as nx
import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import binom, nbinom, norm

import net2crn
from net2crn._fit.filter import Effort, ParticleFilter
from net2crn._fit.importance import NormalMixture, WeightedPoints
from net2crn._fit.particles import NetworkParticles, ReducedParticles
from net2crn._fit.reporting import Reporting
from net2crn._public.face import inner
from net2crn._results.observations import Observations

pytestmark = pytest.mark.filterwarnings("ignore::net2crn.Notice")

NODES, BETA, MU, GAP = 4, 0.9, 0.7, np.nan
TIMES = np.array([0.5, 1.0, 1.8])


def exact_likelihood(
    weights, columns, reporting=1, dispersion=None, head_start=0, closing=np.inf, stages=1, totals=False
):
    """SIR from node 0. Nodes pass through S, the stages of I, and R. `weights` is targets by sources."""
    labellings = np.array(list(itertools.product(range(stages + 2), repeat=NODES)))
    place, is_ill = {tuple(one): at for at, one in enumerate(labellings)}, (labellings > 0) & (labellings <= stages)

    def generator(beta):
        rates = np.zeros((len(labellings),) * 2)
        for (at, labelling), node in itertools.product(enumerate(labellings), range(NODES)):
            if labelling[node] <= stages:
                after = place[tuple(labelling + np.eye(NODES, dtype=int)[node])]
                rates[at, after] = stages * MU if labelling[node] else beta * weights[node] @ is_ill[at]
        return rates - np.diag(rates.sum(axis=1))

    def step(since, until):
        middle = np.clip(closing, since, until)
        return expm(generator(BETA) * (middle - since)) @ expm(generator(BETA / 3) * (until - middle))

    S, I, R = (labellings == 0).sum(axis=1), is_ill.sum(axis=1), (labellings > stages).sum(axis=1)
    true = {"I": I[None], "I+R": (I + R)[None], "S->I": S[:, None] - S, "I->R": R - R[:, None]}
    law = np.eye(len(labellings))[place[1, 0, 0, 0]]
    law, edges = (law, [-head_start, *TIMES]) if totals else (law @ step(-head_start, 0), [0, *TIMES])
    for row, (since, until) in enumerate(itertools.pairwise(edges)):
        moves = step(since, until)
        for name, counts in columns.items():
            if not np.isnan(seen := counts[row]):
                count = true[name].clip(0)
                moves = moves * (
                    binom.pmf(seen, count, reporting)
                    if dispersion is None
                    else nbinom.pmf(seen, dispersion, dispersion / (dispersion + reporting * count))
                )
        law = law @ moves
    return law.sum()


CASES = {
    "moves, all reported": ({"S->I": [1, 1, 1]}, {}),
    "moves, half reported": ({"S->I": [0, 1, 1]}, {"reporting": 0.5}),
    "a state, all reported": ({"I": [2, 3, 1]}, {}),
    "a state, with a gap": ({"I": [1, GAP, 2]}, {"reporting": 0.7}),
    "a sum": ({"I+R": [1, 2, 3]}, {"reporting": 0.8}),
    "a state and a move": ({"I": [2, GAP, 1], "I->R": [GAP, 1, 1]}, {"reporting": 0.9}),
    "overdispersed": ({"S->I": [2, 0, 3]}, {"reporting": 0.6, "dispersion": 2}),
    "a head start": ({"S->I": [1, 0, 1]}, {"reporting": 0.8, "head_start": 0.4}),
    "a head start and totals": ({"S->I": [2, 0, 1]}, {"head_start": 0.4, "totals": True}),
    "an event and a head start": ({"S->I": [1, 1, 0]}, {"head_start": 0.3, "closing": 0.7}),
    "stages": ({"I": [2, 3, 1], "S->I": [1, GAP, 0]}, {"stages": 2}),
}


def assert_unbiased(process, columns, expected, options):
    data = Observations(
        "data", TIMES, {k: np.array(v, float) for k, v in columns.items()}, is_cumulative="totals" in options
    )
    reporting = Reporting(*map(options.get, ("reporting", "dispersion", "head_start")))
    one = ParticleFilter(process, data, reporting, np.zeros(0))
    # So few matches would show the bias of keeping the run that completes them.
    found = np.exp([one.run({}, Effort(12, 300, 5), seed).log_likelihood for seed in range(400)])
    error = found.std() / np.sqrt(len(found))
    assert error < 0.06 * expected
    assert found.mean() == pytest.approx(expected, abs=3.5 * error)


@pytest.mark.parametrize("is_full", [False, True])
@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_the_filter_is_unbiased(case, is_full):
    (columns, options), graph = CASES[case], nx.path_graph(NODES) if is_full else nx.complete_graph(NODES)
    setup = {"at": f"{options['closing']}:beta={BETA / 3}"} if "closing" in options else {}
    setup |= {"stages": {"I": options.get("stages", 1)}, "set": {"beta": BETA, "mu": MU}}
    crn = inner(net2crn.reduce(graph, "sir", initial_nodes={"I": [0]}, blocks=1, **setup))
    process = NetworkParticles(crn.origin) if is_full else ReducedParticles(crn)
    assert_unbiased(process, columns, exact_likelihood(nx.to_numpy_array(graph), columns, **options), options)


@pytest.mark.parametrize("is_full", [False, True])
def test_the_filter_honours_layers_and_groups(is_full):
    model = {
        "states": ["S", "I", "R"],
        "rules": ["S -> I: beta * (I[within] + I[between] / 2)", "I -> R: mu"],
        "parameters": {"beta": {"default": BETA, "b": 2 * BETA}, "mu": MU},
    }
    groups, columns = dict(enumerate("aabb")), {"S->I": [1, 2, 0]}
    crn = inner(
        net2crn.reduce(nx.complete_graph(NODES), model, groups=groups, layer="groups", initial_nodes={"I": [0]})
    )
    weights = np.kron([[1, 0.5], [1, 2]], np.ones((2, 2))) * (1 - np.eye(NODES))
    process = NetworkParticles(crn.origin) if is_full else ReducedParticles(crn)
    assert_unbiased(process, columns, exact_likelihood(weights, columns), {})


def test_leaps_have_the_mean_and_spread_of_exact_runs():
    setup = {"initial": "I=100", "set": {"beta": 0.0008}, "blocks": 1}
    crn = net2crn.reduce("complete:3000", "sir", **setup)
    exact = net2crn.simulate(crn, until=2, points=2, runs=1000, seed=1, check=False)
    process, random = ReducedParticles(inner(crn)), np.random.default_rng(1)
    process.use({}, 2)
    counts = process.advance(process.start(4000, random), 0, 2, random)
    for place, state in enumerate("SIR"):
        spread = exact.sd(state)[-1]
        assert counts[:, place].mean() == pytest.approx(
            exact.mean(state)[-1], abs=4 * spread * np.hypot(1000**-0.5, 4000**-0.5)
        )
        assert counts[:, place].std() == pytest.approx(spread, rel=4 * np.hypot(2000**-0.5, 8000**-0.5))


def test_importance_sampling_follows_a_noisy_curved_ridge():
    random, sample = np.random.default_rng(1), WeightedPoints(NormalMixture.prior(2))
    while sample.effective() < 600:
        points = sample.propose(200, random)
        x, y = points.T
        exact = norm.logpdf(x, 0.5, 0.08) + norm.logpdf(y, 0.3 + 4 * (x - 0.5) ** 2, 0.01)
        sample.add(points, exact + random.normal(size=len(points)))
        sample.adapt(24, random)
    (x, y), weights = sample.points.T, sample.weights()
    assert weights @ y == pytest.approx(0.3 + 4 * 0.08**2, abs=4 * 0.038 / np.sqrt(600))
    assert np.sqrt(weights @ (x - 0.5) ** 2) == pytest.approx(0.08, rel=4 / np.sqrt(2 * 600))
