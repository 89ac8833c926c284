import math
import random
import re
import shutil
import subprocess

import networkx as nx
import pytest
import sympy

import net2crn
from net2crn._export.latex_labels import Symbols
from net2crn._export.latex_lines import Typesetter, lines_of
from net2crn._public.face import inner

LABELS = ["<65", "65+", "Élèves", "Ομάδα", "東京", "大阪", "Москва", "Nguyễn", "مصر", "a_b$%#&{}~^\\", "a, b", "a", "b"]
LABELS += ["≥ 80", "a label that goes on and on, the first", "a label that goes on and on, the second"]
needs_pdflatex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")


def labelled(labels, **options):
    graph = nx.cycle_graph(2 * len(labels))
    return net2crn.reduce(graph, "sis", groups={node: labels[node // 2] for node in graph}, initial="I=1", **options)


def compiled(crn, folder):
    """Return pdflatex's log."""
    net2crn.export(crn, folder / "m.tex", check=False)
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "m.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
    return (folder / "m.log").read_text(errors="replace")


@needs_pdflatex
@pytest.mark.parametrize(
    "make",
    [
        lambda: net2crn.reduce("school", "seir", groups="class"),
        lambda: labelled(LABELS),
        lambda: labelled(["<65", "東京"], counting="pair"),
    ],
    ids=["school", "labels", "pair"],
)
def test_the_document_fits_the_page(make, tmp_path):
    assert not re.findall("Overfull.*|Missing character.*", compiled(make(), tmp_path))


@pytest.mark.parametrize("counting", ["node", "pair"])
def test_each_id_has_its_own_symbol(counting):
    crn = inner(labelled(LABELS, counting=counting))
    names = [part.id for part in (*crn.species, *crn.parameters, *crn.short_form.quantities)]
    symbols = Symbols(crn)
    shown = {symbols[name] for name in names}
    assert len(shown) == len(names)
    assert not any(symbol.endswith("'") for symbol in shown)  # the labels alone tell them apart


def test_symbols_show_the_labels_in_a_file_and_in_a_notebook(tmp_path):
    crn = labelled(["<65", "65+", "Élèves", "東京"])
    with pytest.warns(net2crn.Notice, match="no font for 京, 東"):
        net2crn.export(crn, tmp_path / "m.tex", check=False)
    for text in ((tmp_path / "m.tex").read_text(encoding="utf-8"), crn._repr_latex_()):
        for symbol in (r"S_{{<}\text{65}}", r"I_{\text{65}{+}}", r"w_{\text{Élèves},\text{東京}}"):
            assert symbol in text


def test_parameters_that_would_look_alike_are_told_apart(tmp_path):
    model = tmp_path / "m.toml"
    model.write_text(
        'states = ["S", "I"]\nrules = ["S -> I: gamma * I", "I -> S: gamma_"]\n[parameters]\ngamma = 1\ngamma_ = 2\n'
    )
    crn = inner(net2crn.reduce("karate", model, blocks=1, initial="I=1"))
    assert {Symbols(crn)[part.id] for part in crn.parameters if part.source} == {r"\gamma", r"{\gamma}'"}


def value_of(latex, values):
    """Read a formula in single letters as a person would, and return its value."""
    text = re.sub(r"\\(quad|bigl|bigr|big|left|right|,)|\{\}", " ", latex.replace(r"\operatorname{log}", r"\log"))
    tokens = re.findall(r"\\[a-z]+|[\d.]+|\S", text.replace(r"\cdot", r"\times") + ")")
    functions = {r"\exp": math.exp, r"\log": math.log}

    def atom():
        token = tokens.pop(0)
        if token in "({":
            value = total()
            tokens.pop(0)
        elif token == r"\frac":
            value = atom() / atom()
        elif token in functions:
            value = functions[token](atom())
        else:
            value = values[token] if token.isalpha() else float(token)
        if tokens[0] == "^":
            tokens.pop(0)
            value **= atom()
        return value

    def total():
        value = 0
        while tokens[0] not in ")}":
            term = {"+": 1, "-": -1}[tokens.pop(0)] if tokens[0] in "+-" else 1
            term *= atom()
            while tokens[0] not in "+-)}":
                sign = tokens.pop(0) if tokens[0] in ("/", r"\times") else ""
                term = term / atom() if sign == "/" else term * atom()
            value += term
        return value

    return total()


def random_law(rng, depth):
    """A positive expression with the sums, quotients and powers of a fitted law."""
    if not depth:
        return sympy.Symbol(rng.choice("abc")) * round(rng.uniform(0.5, 1.5), 2)
    x, y, z = (random_law(rng, depth - 1) for _ in range(3))
    exponent = sympy.Add(-0.3 * y / (1 + y), z / (1 + z), evaluate=False)
    return rng.choice([x + y + z, x * y / (1 + z), (1 + x) ** exponent, x / (y + z) ** 2, sympy.log(1 + x + y) * z])


@pytest.mark.parametrize("seed", range(4))
def test_a_broken_formula_keeps_its_value(seed):
    law = random_law(random.Random(seed), 3)
    values = {"a": 0.7, "b": 1.3, "c": 0.4}
    lines = lines_of(Typesetter({name: name for name in values}, 110).pieces(law), 110)
    assert len(lines) > 1
    assert value_of(" ".join(lines), values) == pytest.approx(float(law.subs(values)), rel=1e-9)
