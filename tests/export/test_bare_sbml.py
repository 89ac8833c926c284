import networkx as nx
import numpy as np
import pytest
import roadrunner
import scipy.integrate
import sympy
from oracle import make_model

import net2crn
from net2crn._crn.method import Method
from net2crn._derive.moments import derive
from net2crn._engines.catalogue import ENGINES
from net2crn._engines.job import EngineJob
from net2crn._export.bare_sbml import bare_moment_equations, bare_rate_equations
from net2crn._export.equation_document import equation_document
from net2crn._export.sbml import sbml_text
from net2crn._public.face import inner

TIMES = np.linspace(0, 2, 5)


def course(sbml, outputs, is_bare):
    return EngineJob(ENGINES["roadrunner"], "ode", sbml, tuple(outputs), TIMES, is_bare=is_bare).start()


def in_equal_blocks(model, blocks, size):
    graph = nx.gnm_random_graph(blocks * size, 4 * blocks * size, seed=1)
    groups = {node: str(node % blocks) for node in graph}
    return net2crn.reduce(graph, model, groups=groups, initial_nodes={"I": list(range(blocks * size // 3))})


@pytest.mark.slow
def test_a_pair_model_follows_its_written_out_laws_each_time_and_leaves_the_settings_alone():
    setting = roadrunner.Config.LOADSBMLOPTIONS_MUTABLE_INITIAL_CONDITIONS
    crn = net2crn.reduce("karate", net2crn.load_model("sis", beta=0.4), counting="pair", blocks=2, initial="I=30%")
    ids = [one.id for one in crn.species]
    laws = sympy.lambdify([sympy.symbols(ids)], [one.rate.xreplace(numbers(crn)) for one in crn.reactions])
    start = [one.expected for one in crn.species]
    expected = solved(lambda counts: np.array(laws(counts)) @ inner(crn).changes, start)
    bare = course(bare_rate_equations(inner(crn)), ids, True)
    assert bare.solution() == pytest.approx(expected, rel=1e-6)
    assert bare.solution() == pytest.approx(expected, rel=1e-6)
    assert roadrunner.Config.getValue(setting) is True


def numbers(crn):
    return {sympy.Symbol(one.id): sympy.Float(one.value) for one in crn.parameters}


def solved(slope, start):
    return scipy.integrate.solve_ivp(lambda _, at: slope(at), (0, 2), start, t_eval=TIMES, rtol=1e-10, atol=1e-10).y.T


def test_the_lna_of_many_blocks_solves_the_lyapunov_equation():
    crn = in_equal_blocks(net2crn.load_model("sir", beta=0.3), 6, 150)
    counts, changes = sympy.symbols([one.id for one in crn.species]), inner(crn).changes
    rates, size = sympy.Matrix([one.rate.xreplace(numbers(crn)) for one in crn.reactions]), len(counts)
    evaluate = sympy.lambdify([counts], [list(rates), rates.jacobian(counts)])

    def slope(state):
        flows, slopes = evaluate(state[:size])
        drift = changes.T @ slopes @ state[size:].reshape(size, size)
        return np.r_[flows @ changes, (drift + drift.T + changes.T * flows @ changes).ravel()]

    expected = solved(slope, [*(one.expected for one in crn.species), *np.zeros(size**2)])
    equations = derive(inner(crn), Method("lna"))
    means, covariance = equations.unpack(course(bare_moment_equations(equations), equations.outputs, True).solution())
    assert means == pytest.approx(expected[:, :size], abs=1e-5)
    assert covariance.reshape(len(TIMES), -1) == pytest.approx(expected[:, size:], abs=1e-5)


@pytest.mark.parametrize(
    ("rate", "method"),
    [
        ("0.3 * I", Method("moments", "lognormal", 3)),
        ("0.05 * I * I", Method("moments", "normal", 2)),
        ("exp(-b) * log(b) * I / b**1.5", Method("lna")),
    ],
)
def test_moment_equations_are_those_of_the_exported_file(rate, method):
    model = make_model(["S", "I"], [f"S -> I: {rate}", "I -> S: b / 2"], b=2)
    equations = derive(inner(in_equal_blocks(model, 2, 100)), method)
    exported = course(sbml_text(equation_document(equations)), equations.outputs, False).solution()
    bare = course(bare_moment_equations(equations), equations.outputs, True).solution()
    assert bare == pytest.approx(exported, rel=1e-5, abs=1e-7)
