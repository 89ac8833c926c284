"""A run that stops and goes on from its labelling has the distribution of one that never stopped."""

import networkx as nx
import numpy as np
import pytest

import net2crn
from net2crn._network.process import process_of
from net2crn._public.face import inner
from net2crn._sample.allowance import Allowance
from net2crn._sample.common import random_streams
from net2crn._sample.log import Wanted
from net2crn._sample.sampler import Sampler


@pytest.mark.parametrize("name", ["sir", "quadratic"])
def test_going_on_from_a_labelling_agrees_with_the_exact_chain(name):
    crn = net2crn.reduce(nx.lollipop_graph(3, 2), name, initial="I=2", blocks=1, at=["0.3:beta=3", "1.2:beta=0.1"])
    process, runs = process_of(inner(crn)), 3000
    sampler = Sampler(process)
    labellings = [sampler.drawn_labelling(stream) for stream in random_streams(1, runs)]
    for seed, (since, until) in enumerate([(0.0, 0.5), (0.5, 2.0)], 2):
        rest = np.array([until]), random_streams(seed, runs), Allowance(), Wanted()
        assert sum(1 for _ in sampler.runs_from(process.model, labellings, since, *rest)) == runs
    exact = net2crn.simulate(crn, full=True, method="exact", until=2, points=2)
    assert abs((np.array(labellings) == 0).sum() / runs - exact.mean("S")[-1]) < 4 * exact.sd("S")[-1] / runs**0.5
