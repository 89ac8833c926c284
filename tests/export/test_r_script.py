"""The exported R script, run in R: its rate equations against libRoadRunner, and its pomp model against our filter."""

import shutil
import subprocess
from functools import cache

import numpy as np
import pandas
import pytest
from built_in_reductions import FITTED, MODELS, NODES, TIMES, TOLERANCE, by_roadrunner, reduction
from scipy.special import logsumexp

import net2crn
from net2crn._fit.filter import Effort, ParticleFilter
from net2crn._fit.particles import ReducedParticles
from net2crn._fit.reporting import Reporting
from net2crn._public.face import inner
from net2crn._results.observations import Observations

pytestmark = pytest.mark.filterwarnings("ignore::net2crn.Notice")

EVENTS = ["1:beta=2*beta", "0.5 every 2 for 0.7:beta=0", "day:mu=0.4"]
AWKWARD_MODEL = """
states = ["T", "F", "c"]
rules = [
  "T -> F: (beta + lambda + t + dt + T_beta + cases + double + NULL + PI + Inf + dbinom) * F / 11",
  "F -> c: (gamma + function + reporting + recursive + lik + start + laws + int + R_PosInf + λ) / 10",
]
[parameters]
"""
AWKWARD_NAMES = (
    "beta lambda t dt T_beta cases double NULL PI Inf dbinom gamma function reporting recursive lik start laws int "
    "R_PosInf λ"
)


@cache
def has_package(name):
    command = ["Rscript", "-e", f"quit(status = !nzchar(system.file(package = '{name}')))"]
    return bool(shutil.which("Rscript")) and subprocess.run(command, capture_output=True, check=False).returncode == 0


def run_r(folder, package, script):
    if not has_package(package):
        pytest.skip(f"needs R with {package}")
    (folder / "run.R").write_text(f"options(warn = 2)\nset.seed(1)\n{script}")
    done = subprocess.run(["Rscript", "run.R"], cwd=folder, capture_output=True, text=True, timeout=300, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture
def folder(tmp_path):
    if not has_package("deSolve"):
        pytest.skip("needs R with deSolve")
    return tmp_path


@pytest.fixture
def pomp_folder(tmp_path):
    if not has_package("pomp"):
        pytest.skip("needs R with pomp")
    return tmp_path


def in_r(numbers):
    return f"c({', '.join('NA' if np.isnan(number) else str(number) for number in numbers)})"


def assert_solved_as_by_roadrunner(folder, models):
    """Solve all the reaction networks in one process of R."""
    lines = []
    for name, crn in models.items():
        net2crn.export(crn, folder / f"{name}.R", check=False)
        lines.append(f'local({{source("{name}.R", local = TRUE); write.csv(solve_model(times), "{name}.csv")}})')
    run_r(folder, "deSolve", "\n".join([f"times <- {in_r(TIMES)}", *lines]))
    for name, crn in models.items():
        table = pandas.read_csv(folder / f"{name}.csv", index_col=0)
        expected = by_roadrunner(crn, folder, [species.id for species in inner(crn).species])
        assert table.pop("time").tolist() == TIMES.tolist()
        assert np.abs(table.to_numpy() - expected).max() < TOLERANCE * NODES, name


def with_events():
    model = net2crn.load_model("sir", beta=0.4)
    return net2crn.reduce("karate", model, groups="club", initial="I=3", at=EVENTS, set={"day": 3.1})


def with_contact_levels(folder):
    random = np.random.default_rng(1)
    times = np.r_[random.uniform(0, 1, 300), random.uniform(2, 4, 100)].round(2)
    pairs = [random.choice(NODES, 2, replace=False) for _ in times]
    rows = [f"{time},{time + 0.2:.2f},{first},{second}" for time, (first, second) in zip(times, pairs)]
    (folder / "contacts.csv").write_text("\n".join(["start,end,source,target", *rows]))
    crn = net2crn.reduce(folder / "contacts.csv", "sir", time="start,end", initial="I=3", blocks=1, counting="node")
    assert inner(crn).events
    return crn


def with_awkward_names(folder):
    values = [f'"{name}" = {0.5 + place / 50}' for place, name in enumerate(AWKWARD_NAMES.split())]
    (folder / "awkward.toml").write_text(AWKWARD_MODEL + "\n".join(values), encoding="utf-8")
    labels = ["if", '\');stop("x") # 東京']
    groups = {node: labels[node % 2] for node in range(NODES)}
    return net2crn.reduce("karate", folder / "awkward.toml", groups=groups, initial="F=3", at="2:t=0")


def test_node_counting_of_every_built_in_model_is_solved_as_by_roadrunner(folder):
    assert_solved_as_by_roadrunner(folder, {model: reduction(model, "node") for model in MODELS})


@pytest.mark.slow
def test_fitted_laws_are_solved_as_by_roadrunner(folder):
    assert_solved_as_by_roadrunner(folder, {model: reduction(model, "calibrated") for model in FITTED})


def test_events_contact_levels_pairs_and_awkward_names_are_solved_as_by_roadrunner(folder):
    models = {
        "events": with_events(),
        "levels": with_contact_levels(folder),
        "names": with_awkward_names(folder),
        "pairs": net2crn.reduce("karate", "sis", blocks=1, counting="pair"),
    }
    assert_solved_as_by_roadrunner(folder, models)


def test_other_values_and_times_in_any_order_are_followed_and_bad_ones_are_refused(folder):
    crn = with_events()
    net2crn.export(crn, folder / "model.R", check=False)
    net2crn.export(net2crn.reduce("karate", "sis", blocks=1, counting="pair"), folder / "pairs.R", check=False)
    script = """
        source("model.R")
        counts <- c(S_Mr_Hi = 17, S_Officer = 12, I_Mr_Hi = 0, I_Officer = 5)
        write.csv(solve_model(c(6, 2, 6), c(beta = 0.2, day = 1.5), counts), "table.csv")
        stopifnot(rates(0.6, start)[1] == 0, all.equal(rates(1.3, start)[1], 2 * rates(0, unname(start))[1]))
        try(solve_model(1, c(bet = 1)), outFile = stdout())
        source("pairs.R")
        try(as_pomp(data.frame(1, 1)), outFile = stdout())
    """
    printed = run_r(folder, "deSolve", script)
    table = pandas.read_csv(folder / "table.csv", index_col=0).drop(columns="time")
    edits = {"set": {"beta": 0.2, "day": 1.5}, "initial": {"I[Officer]": 5}}
    expected = by_roadrunner(crn, folder, table.columns, [0, 2, 6], **edits)
    assert np.abs(table.to_numpy() - expected[[2, 1, 2]]).max() < TOLERANCE * NODES
    assert "one of these names: beta, mu" in printed
    assert "Pair counting has no stochastic process" in printed


def test_a_condition_is_refused_by_name(tmp_path):
    with pytest.raises(net2crn.Net2crnError, match=r"an R script cannot express .*I *>= *5"):
        net2crn.export(reduction("sir", "node"), tmp_path / "model.R", when="I>=5:beta=0", check=False)
    assert not list(tmp_path.iterdir())


def log_mean_and_error(log_likelihoods):
    """Both filters are unbiased for the likelihood itself, and not for its logarithm."""
    log_mean = logsumexp(log_likelihoods) - np.log(len(log_likelihoods))
    return log_mean, np.exp(log_likelihoods - log_mean).std(ddof=1) / np.sqrt(len(log_likelihoods))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("build", "move", "dispersion"),
    [
        (lambda folder: reduction("sir", "calibrated"), "S->I", None),
        (lambda folder: with_events(), "S->I", None),
        (with_contact_levels, "S->I", 5),
        (with_awkward_names, "T->F", 5),
        (
            lambda folder: net2crn.reduce("florentine", "sis", blocks=1, counting="edge", initial="I=3"),
            "S->I",
            None,
        ),
    ],
    ids=["fitted", "events", "levels", "names", "edges"],
)
def test_pfilter_gives_the_likelihood_of_our_filter(pomp_folder, build, move, dispersion):
    crn = build(pomp_folder)
    times = np.arange(1.0, 7)
    counts = np.array([1, 2, np.nan, 1, 1, 0])
    passes = 20
    net2crn.export(crn, pomp_folder / "model.R", check=False)
    script = f"""
        source("model.R")
        data <- data.frame({in_r(times)}, {in_r(counts)})
        model <- as_pomp(data, reporting = 0.5, dispersion = {dispersion or "NULL"})
        cat(replicate({passes}, pomp::logLik(pomp::pfilter(model, Np = 1000))))
    """
    theirs, their_error = log_mean_and_error(np.array(run_r(pomp_folder, "pomp", script).split(), float))
    data = Observations("data", times, {move: counts})
    our_filter = ParticleFilter(ReducedParticles(inner(crn)), data, Reporting(0.5, dispersion), np.zeros(0))
    found = [our_filter.run({}, Effort(2000, 2000, 1), seed).log_likelihood for seed in range(passes)]
    ours, our_error = log_mean_and_error(np.array(found))
    assert abs(ours - theirs) < 4 * np.hypot(our_error, their_error) < 0.4


@pytest.mark.slow
@pytest.mark.parametrize(("counting", "models"), [("node", MODELS), ("calibrated", FITTED)])
def test_pomp_runs_every_built_in_model_with_the_means_of_our_particles(pomp_folder, counting, models):
    runs = 1000
    for model in models:
        net2crn.export(reduction(model, counting), pomp_folder / f"{model}.R", check=False)
    script = f"""
        for (file in Sys.glob("*.R")) if (file != "run.R") local({{
          source(file, local = TRUE)
          runs <- pomp::simulate(as_pomp(data.frame(2, NA)), nsim = {runs}, format = "data.frame")
          write.csv(runs[names(start)], paste0(file, ".csv"), row.names = FALSE)
        }})
    """
    run_r(pomp_folder, "pomp", script)
    random = np.random.default_rng(1)
    for model in models:
        theirs = pandas.read_csv(pomp_folder / f"{model}.R.csv").to_numpy()
        process = ReducedParticles(inner(reduction(model, counting)))
        process.use({}, 2)
        particles = process.start(runs, random)
        process.advance(particles, 0, 2, random)
        ours = particles.values[:, : theirs.shape[1]]
        error = np.sqrt((ours.var(axis=0) + theirs.var(axis=0)) / runs)
        assert (np.abs((ours - theirs).mean(axis=0)) <= 4 * error).all(), model


@pytest.mark.slow
def test_mif2_climbs_from_a_poor_guess(pomp_folder):
    crn = net2crn.reduce("complete:300", net2crn.load_model("sir", beta=0.008), blocks=1, initial="I=10")
    net2crn.export(crn, pomp_folder / "model.R", check=False)
    script = """
        source("model.R")
        blank <- as_pomp(data.frame(1:12 / 2, NA), reporting = 0.5, dispersion = 50)
        data <- pomp::simulate(blank, format = "data.frame")[c("time", "reports")]
        guess <- as_pomp(data, c(beta = 0.005), reporting = 0.6, dispersion = 50)
        steps <- pomp::rw_sd(beta = 0.05, reporting = 0.05)
        fitted <- pomp::mif2(guess, Np = 200, Nmif = 20, rw.sd = steps, cooling.fraction.50 = 0.2)
        cat(pomp::coef(fitted, c("beta", "reporting", "mu")))
    """
    beta, reporting, mu = map(float, run_r(pomp_folder, "pomp", script).split())
    assert (beta, reporting, mu) == (pytest.approx(0.008, rel=0.25), pytest.approx(0.5, abs=0.15), pytest.approx(1))


@pytest.mark.parametrize("initial", [{"I": 6, "R": 9}, {"I[Officer]": 4, "R": 9}, "uniform"])
def test_the_start_is_drawn_as_net2crn_draws_it(folder, initial):
    crn = net2crn.reduce("karate", "sir", groups="club", counting="node", initial=initial)
    net2crn.export(crn, folder / "model.R", check=False)
    draws = 2000
    printed = run_r(folder, "deSolve", f'source("model.R")\ncat(replicate({draws}, draw_start()))')
    theirs = np.array(printed.split(), float).reshape(draws, -1)
    ours = ReducedParticles(inner(crn)).start(draws, np.random.default_rng(1)).values[:, : theirs.shape[1]]
    for power in 1, 2:
        error = np.sqrt(((ours**power).var(axis=0) + (theirs**power).var(axis=0)) / draws)
        assert (np.abs((ours**power - theirs**power).mean(axis=0)) <= 4 * error).all()
