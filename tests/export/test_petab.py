"""PEtab problems, solved by the tools that they are for."""

import subprocess
import sys
import zipfile

import networkx
import numpy as np
import pandas
import pytest
from oracle import sbml_messages
from scipy.integrate import solve_ivp

import net2crn
from net2crn import AccuracyWarning, Net2crnError
from net2crn._errors import import_extra

BOYS = 763
IN_BED = [3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4]  # BMJ 1978, 1:587
DATA = {"time": [1, 2], "I": [3, 5]}


class Pypesto:
    def __init__(self, folder):
        import petab.v1 as petab
        from pypesto.petab import PetabImporter

        problem = petab.Problem.from_yaml(folder / "problem.yaml")
        assert not petab.lint_problem(problem)
        self.start, self.count = np.array(problem.x_nominal_scaled), len(problem.measurement_df)
        self.problem = PetabImporter(problem, simulator_type="roadrunner").create_problem()

    def squares(self):
        self.problem.objective(self.start + 0.1)  # a run must leave nothing behind for the next
        return 2 * self.problem.objective(self.start) - self.count * np.log(2 * np.pi)

    def estimates(self):
        from pypesto.optimize import ScipyOptimizer, minimize

        self.problem.set_x_guesses([self.start])
        result = minimize(self.problem, ScipyOptimizer("Nelder-Mead"), n_starts=1, progress_bar=False)
        return 10 ** result.optimize_result.x[0]


class Copasi:
    def __init__(self, folder):
        self.basico = import_extra("basico", "copasi")
        # The importer fails once another library has loaded its own copy of libSBML.
        convert = "from copasi_petab_importer import PEtabConverter as C; C('.', 'problem.yaml', '.', 'fit').convert()"
        subprocess.run([sys.executable, "-c", convert], cwd=folder, check=True)
        self.basico.load_model(str(folder / "fit.cps"))

    def squares(self):
        items = self.basico.get_fit_parameters()  # held still, as COPASI's statistics method crashes
        self.basico.set_fit_parameters(items.assign(lower=items["start"], upper=items["start"]))
        self.basico.run_parameter_estimation(method="Hooke & Jeeves")
        return self.basico.get_fit_statistic()["obj"]

    def estimates(self):
        return self.basico.run_parameter_estimation(method="Levenberg - Marquardt")["sol"].to_numpy()


tools = pytest.mark.parametrize("tool", [Pypesto, Copasi])


@pytest.fixture
def exported(tmp_path):
    def exported(crn, data, estimate="beta,mu", **options):
        net2crn.export(crn, tmp_path / "fit.zip", data=data, estimate=estimate, check=False, **options)
        with zipfile.ZipFile(tmp_path / "fit.zip") as archive:
            archive.extractall(tmp_path)
        return tmp_path

    return exported


@pytest.fixture(scope="module")
def school():
    values = {"beta": 1.4 / BOYS, "mu": 0.6}
    return net2crn.reduce(networkx.complete_graph(BOYS), "sir", initial={"I": 1}, set=values)


@pytest.mark.slow
@tools
def test_the_boarding_school(tool, school, exported):
    beta, mu = tool(exported(school, {"day": range(1, 15), "I": IN_BED})).estimates()
    assert [beta * BOYS, mu] == pytest.approx([1.66923, 0.44345], rel=1e-3)


@pytest.mark.slow
@tools
def test_incidence_is_recovered(tool, school, exported):
    def slopes(_, counts):
        cases = 1.7 * counts[0] * counts[1] / BOYS
        return -cases, cases - 0.45 * counts[1]

    cases = -np.diff(solve_ivp(slopes, (0, 14), [BOYS - 1, 1], t_eval=range(15), rtol=1e-10, atol=1e-10).y[0])
    cases[4] = np.nan
    beta, mu = tool(exported(school, {"day": range(1, 15), "S->I": cases}, scale="sqrt")).estimates()
    assert [beta * BOYS, mu] == pytest.approx([1.7, 0.45], rel=1e-3)


@pytest.mark.slow
@tools
@pytest.mark.parametrize(
    ("scale", "setup"),
    [
        ("linear", {"groups": "club", "stages": {"I": 2}, "set": {"beta": 0.3, "mu": 1}}),
        ("sqrt", {"groups": "club", "at": "2:beta=0.1"}),
        ("log", {"groups": "club", "at": ["1 every 2:mu=2", "2 every 2:mu=0.1"]}),
        ("linear", {"groups": "club", "when": "I>=5:beta=0.05"}),
        ("log", {"counting": "pair", "blocks": 1}),
        ("sqrt", {"counting": "calibrated"}),
    ],
    ids=["stages", "at", "every", "when", "pair", "calibrated"],
)
def test_the_tools_sum_the_same_squares(tool, scale, setup, exported):
    crn = net2crn.reduce("karate", "sir", initial={"I": 3}, **setup)
    frame = net2crn.simulate(crn, method="ode", until=4, points=5, incidence=True, check=False).to_frame()
    curves = frame.pivot(index="time", columns="state", values="mean")
    counts = {"I": [2, 9, None, 7, 0], "R": [None, 1, 4, 9, 20], "S->I": [0, 4, 0, None, 2]}
    data = pandas.DataFrame(counts, curves.index)
    scaled = {"linear": np.asarray, "sqrt": lambda counts: np.sqrt(counts + 1e-6), "log": np.log1p}[scale]
    squares = np.nansum((scaled(data) - scaled(curves[data.columns])) ** 2)
    assert tool(exported(crn, data, scale=scale)).squares() == pytest.approx(squares, rel=1e-3)


@pytest.mark.parametrize("setup", [{}, {"at": "1 every 2:mu=2", "when": "I>=5:beta=0.05", "stages": {"I": 2}}])
def test_counts_of_moves_draw_no_unit_warning(setup, exported):
    crn = net2crn.reduce("karate", "sir", groups="club", **setup)
    folder = exported(crn, {"time": [1e-7, 1, 2.5], "S->I": [0, 3, 5], "I->R": [0, 1, 2]})
    assert sbml_messages(folder / "model.xml") == []


@pytest.mark.parametrize(
    ("group", "shown"),
    [("a\tb", r"a\tb"), ("a\nb\rc", r"a\nb\rc"), ("a\u2028b", r"a\u2028b"), ('a"\t"b', r'a"\t"b'), ("é#b", "é#b")],
)
def test_a_groups_name_stays_in_its_cell(group, shown, exported):
    import petab.v1 as petab

    groups, name = {node: group if node < 3 else "rest" for node in range(6)}, f"beta[{group}]"
    crn = net2crn.reduce(networkx.complete_graph(6), "sir", groups=groups, set={name: 0.2})
    folder = exported(crn, DATA, estimate=[name, "mu"])
    for table in folder.glob("*.tsv"):
        assert len({line.count("\t") for line in table.read_text(encoding="utf-8").splitlines()}) == 1
    problem = petab.Problem.from_yaml(folder / "problem.yaml")
    assert not petab.lint_problem(problem)
    assert problem.parameter_df["parameterName"].tolist() == [f"beta[{shown}]", "mu"]


def bounds(path):
    with zipfile.ZipFile(path) as archive:
        return pandas.read_csv(archive.open("parameters.tsv"), sep="\t")[["lowerBound", "upperBound"]].values.tolist()


def test_the_command_and_its_bytes(cli, tmp_path):
    (tmp_path / "cases.csv").write_text("date,I\n2024-01-02,3\n2024-01-03,5\n")
    command = "export karate --model sir --set beta=0.2 --data cases.csv --estimate beta --day-zero 2024-01-01"
    cli(f"{command} --no-check -o a.zip")
    cli(f"{command} --no-check -o b.zip")
    assert (tmp_path / "a.zip").read_bytes() == (tmp_path / "b.zip").read_bytes()
    assert bounds(tmp_path / "a.zip") == [[0.0002, 200]]


@pytest.mark.slow
def test_a_calibration_bounds_the_estimates(cli, tmp_path, exported):
    (tmp_path / "cases.csv").write_text("t,I\n1,3\n20,5\n")
    command = "export karate --model sis --counting calibrated --set beta=0.2 --set mu=1 --range beta=0.1:0.3"
    assert "--until" not in cli(f"{command} --data cases.csv --estimate beta,mu --no-check -o a.zip").err
    assert bounds(tmp_path / "a.zip") == [[0.1, 0.3], [0.5, 2]]
    with pytest.warns(AccuracyWarning, match="a range for mu"):
        exported(net2crn.reduce("karate", "sir", counting="calibrated"), DATA)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("x.zip", {}, "needs data and estimate"),
        ("x.zip", {"data": DATA}, "needs estimate"),
        ("x.xml", {"data": DATA, "estimate": "beta"}, "^data belongs to a PEtab problem"),
        ("x.omex", {"scale": "log"}, "^scale belongs"),
        ("x.zip", {"data": DATA, "estimate": "beta", "method": "lna"}, 'leave out method="lna"'),
        ("x.zip", {"data": DATA, "estimate": "beta", "scale": "poisson"}, "unknown scale"),
        ("x.zip", {"data": DATA, "estimate": "betta"}, "Did you mean 'beta'"),
        ("x.zip", {"data": DATA, "estimate": "beta,beta"}, "each once"),
        ("x.zip", {"data": DATA, "estimate": "mu"}, "cannot start from 0"),
        ("x.zip", {"data": {"t": [0], "I": [1]}, "estimate": "beta"}, "nothing to fit"),
    ],
)
def test_refusals(tmp_path, name, options, message):
    with pytest.raises(Net2crnError, match=message):
        net2crn.export(net2crn.reduce("karate", "sir", set={"mu": 0}), tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("tool", [Pypesto, pytest.param(Copasi, marks=pytest.mark.slow)])
def test_columns_that_count_one_group(tool, exported):
    groups = dict(enumerate(["65"] * 10 + ["65+"] * 30))
    values = {"beta": 0.03, "mu": 0.5}
    crn = net2crn.reduce(networkx.complete_graph(40), "sir", groups=groups, initial_nodes={"I": [0, 1]}, set=values)

    def slopes(_, counts):
        infections = 0.03 * counts[:2] * counts[2:].sum()
        return np.r_[-infections, infections - 0.5 * counts[2:]]

    counts = solve_ivp(slopes, (0, 3), [8, 30, 2, 0], t_eval=range(4), rtol=1e-10, atol=1e-10).y
    expected = {"S->I[65]": -np.diff(counts[0]), "S->I[65+]": -np.diff(counts[1]), "I[65+]": counts[3, 1:]}
    data = {"S->I[65]": [1, 0, 2], "S->I[65+]": [3, 5, 4], "I[65+]": [2, 6, 9]}
    squares = sum(((expected[name] - data[name]) ** 2).sum() for name in data)
    assert tool(exported(crn, {"day": [1, 2, 3], **data})).squares() == pytest.approx(squares, rel=1e-3)
