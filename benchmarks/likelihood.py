"""How often the intervals and forecasts of `fit --likelihood` hold the truth, and how long it takes.

Usage: python benchmarks/likelihood.py FOLDER [coverage] [chance] [full] [ends] [three] [forecasts] [times] [peer],
where the folder holds the files that docs/accuracy.md names. The last part needs `particles`.

The data are major outbreaks of the network itself: 20 counts of new cases, each reported with chance one half.
"""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas
from measuring import NET2CRN, in_new_process, report, seconds, write_edges
from tqdm import tqdm

import net2crn

FOLDER = Path(sys.argv[1])
NETWORKS = {"football.gml": (0.31, 1), "email-Eu-core.txt": (0.04, 1), "PowerGrid.gml": (1.0, 100)}
# For `ends`: the file, how it is read, β, the first cases, and as many outbreaks as `--full` fits in a few minutes.
COMPARED = {
    "Primary school, weighted": ("primaryschool.csv", {"weight": "count"}, 0.0022, 1, 6),
    "Primary school": ("primaryschool.csv", {}, 0.038, 1, 3),
    "Football": ("football.gml", {}, 0.31, 1, 4),
    "E-mail": ("email-Eu-core.txt", {}, 0.04, 1, 2),
    "Power grid": ("PowerGrid.gml", {}, 1.0, 100, 1),
}
ROWS, STEP, REPORTED, OUTBREAKS = 20, 0.5, 0.5, 50
TIMES = STEP * np.arange(1, ROWS + 1)


def outbreaks(network, model, count, first=1, step=STEP, head_start=0, move=("S", "I")):
    """Return reported counts as outbreaks by rows. The head start is in steps."""
    rows = ROWS + head_start
    runs = net2crn.simulate(
        network, model, full=True, blocks=1, initial={"I": first}, until=rows * step, points=rows + 1, runs=12 * count,
        seed=1, trajectories=True,
    )  # fmt: skip
    left = runs.trajectories(move[0])
    major = left[left[:, -1] < 0.9 * left[:, 0]][:count]
    assert len(major) == count
    return np.random.default_rng(1).binomial(-np.diff(major)[:, head_start:].astype(int), REPORTED)


def setting(file, count):
    """Return the network's calibrated model and outbreaks. One calibration over the whole prior serves them all."""
    return calibrated(net2crn.load_network(FOLDER / file), *NETWORKS[file], count)


def calibrated(network, beta, first, count):
    model, prior = net2crn.load_model("sir", beta=beta), {"beta": (beta / 2.5, beta * 3)}
    crn = net2crn.reduce(network, model, initial={"I": first}, counting="calibrated", range=prior)
    return crn, prior, outbreaks(network, model, count, first)


def fitted(crn, counts, seed, times=TIMES, **options):
    data = {"time": times[: len(counts)], "S->I": counts}
    return net2crn.fit(
        crn, data=data, likelihood=True, seed=seed, **{"estimate": "beta", "reporting": REPORTED} | options
    )


def held(fits, name, truth):
    ends = np.array([one.intervals[name] for one in fits])
    return (
        f"{((ends[:, 0] <= truth) & (truth <= ends[:, 1])).sum()} of {len(ends)}; "
        f"{np.median(ends[:, 1] / ends[:, 0]):.2f}"
    )


def coverage():
    print("| network | intervals that hold β; median ratio of their ends |")
    for file, (beta, _) in NETWORKS.items():
        crn, prior, data = setting(file, OUTBREAKS)
        fits = [fitted(crn, counts, seed, range=prior) for seed, counts in enumerate(tqdm(data, file))]
        print(f"| {file} | {held(fits, 'beta', beta)} |", flush=True)


def full():
    crn, prior, data = setting("football.gml", 15)
    ends = [
        [fitted(crn, counts, seed, range=prior, full=is_full).intervals["beta"] for seed, counts in enumerate(data)]
        for is_full in (False, True)
    ]
    print("the ends differ from --full's, at the median, by", np.median(np.abs(np.divide(*ends) - 1), axis=0).round(3))


def ends():
    """Both ends of the reduced model's interval, as a share above those of `--full` on the same outbreak."""
    print("| network, first cases | outbreaks | low end: median gap (range) | high end | warned of the spread |")
    for name, (file, reading, beta, first, count) in COMPARED.items():
        crn, prior, data = calibrated(net2crn.load_network(FOLDER / file, **reading), beta, first, count)
        gaps, warned = [], 0
        for seed, counts in enumerate(data):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                reduced = fitted(crn, counts, seed, range=prior).intervals["beta"]
            warned += any("fits the network itself" in str(one.message) for one in caught)
            exact = fitted(crn, counts, seed, range=prior, full=True).intervals["beta"]
            gaps.append(np.divide(reduced, exact) - 1)
            print(name, seed, np.round(reduced, 5), np.round(exact, 5), file=sys.stderr, flush=True)
        cells = [f"{np.median(np.abs(end)):.1%} ({end.min():+.1%} to {end.max():+.1%})" for end in np.transpose(gaps)]
        print(f"| {name}, {first} | {count} | {' | '.join(cells)} | {warned} |", flush=True)


def chance(count=1000, file="PowerGrid.gml"):
    """Whether the misses of `coverage` on the power grid are chance, by an estimator that is quick for many outbreaks.

    It regresses log β on the roots of the reports and of their running totals, in runs of the reduced model. Its 95%
    interval is as wide as the reduced model says. It is given the outbreaks of `coverage`, and then many more.
    """
    from net2crn._fit.spread import _ReducedRuns
    from net2crn._public.face import inner

    (beta, first), (crn, _, data) = NETWORKS[file], setting(file, OUTBREAKS)
    runs, random = _ReducedRuns(inner(crn)), np.random.default_rng(2)

    def terms(reports):
        return np.c_[np.ones(len(reports)), np.sqrt(reports), np.sqrt(reports.cumsum(axis=1))]

    def reduced(value, count):
        left = runs({"beta": value}, np.r_[0, TIMES], count, random.integers(2**31), 0.0)[..., 0]
        return terms(random.binomial(-np.diff(left), REPORTED))

    offsets = random.normal(0, 0.2, 200)
    training = np.concatenate([reduced(beta * np.exp(offset), 50) for offset in offsets])
    slopes = np.linalg.lstsq(training, offsets.repeat(50))[0]
    own = reduced(beta, 10_000) @ slopes
    many = outbreaks(net2crn.load_network(FOLDER / file), net2crn.load_model("sir", beta=beta), count, first)
    for reports in (data, many):
        scores = (terms(reports) @ slopes - own.mean()) / own.std()
        missed = np.flatnonzero(np.abs(scores) > 1.96)
        print(
            f"{len(scores) - len(missed)} of {len(scores)} hold β; the sd is {scores.std():.2f} of the reduced model's"
        )


def three(count=20):
    truth = {"beta": 0.12, "rho": REPORTED, "lead": 4.0}
    prior = {"beta": (0.04, 0.36), "rho": (0.1, 1), "lead": (1, 16)}
    model = net2crn.load_model("seir", beta=truth["beta"], sigma=0.5, mu=0.33)
    crn = net2crn.reduce("school", model, initial="I=1", counting="calibrated", range={"beta": prior["beta"]})
    options = {"estimate": list(prior), "range": prior, "reporting": "rho", "head_start": "lead", "likelihood": True}
    fits = [
        net2crn.fit(crn, data={"time": 2 * np.arange(1, ROWS + 1), "S->E": counts}, seed=seed, **options)
        for seed, counts in enumerate(outbreaks("school", model, count, step=2, head_start=2))
    ]
    print("SEIR on the school:", {name: held(fits, name, value) for name, value in truth.items()}, flush=True)


def forecasts():
    crn, prior, data = setting("football.gml", OUTBREAKS)
    inside = []
    for seed, counts in enumerate(data):
        seen = max(int(np.argmax(counts)) - 1, 2)  # two rows before the peak
        bands = fitted(crn, counts[:seen], seed, range=prior, forecast=TIMES[-1]).forecast
        inside += list((bands["q0.025"] <= counts[seen:]) & (counts[seen:] <= bands["q0.975"]))
    print(f"the 95% bands hold {np.mean(inside):.1%} of {len(inside)} later counts", flush=True)


def times():
    with tempfile.TemporaryDirectory() as folder:
        write_edges(large := Path(folder) / "large.txt", 100_000)
        one = ["--reporting", REPORTED, "--estimate", "beta"]
        jobs = {
            "one parameter, school": ("school", 0.3, 1, one),
            "three, school": ("school", 0.3, 1, "--reporting rho --head-start lead --estimate beta,rho,lead".split()),
            "one, 100,000 nodes": (large, 0.15, 10, one),
        }
        for name, (network, beta, first, options) in jobs.items():
            counts = outbreaks(network, net2crn.load_model("sir", beta=beta), 1, first)[0]
            pandas.DataFrame({"time": TIMES, "S->I": counts}).to_csv(data := Path(folder) / "data.csv", index=False)
            command = "fit", network, "--model", "sir", "--initial", f"I={first}", "--data", data, "--likelihood"
            print(f"| {name} | {in_new_process(*NET2CRN, *command, *options, '--jobs', 2)[0]:.0f} s |", flush=True)


def peer(nodes=250, beta=0.01, particles=200, repeats=20):
    """One likelihood of the well-mixed SIR model. The peer's filter steps all particles at once in NumPy, exactly."""
    import particles as peer_library
    from scipy.stats import binom

    from net2crn._fit.filter import Effort, ParticleFilter
    from net2crn._fit.particles import ReducedParticles
    from net2crn._fit.reporting import Reporting
    from net2crn._public.face import inner
    from net2crn._results.observations import Observations

    model, random = net2crn.load_model("sir", beta=beta), np.random.default_rng(1)
    counts = outbreaks(f"complete:{nodes}", model, 1)[0]

    class Epidemic(peer_library.FeynmanKac):
        def M0(self, count):
            return self.M(0, np.tile([nodes - 1, 1, 0], (count, 1)))

        def M(self, _, before):
            now, left = before * [1, 1, 0], np.full(len(before), STEP)
            while len(going := np.flatnonzero((left > 0) & (now[:, 1] > 0))):
                force = beta * now[going, 0]
                left[going] -= random.exponential(1 / (now[going, 1] * (force + 1)))
                is_case = random.random(len(going)) * (force + 1) < force
                now[going] += (left[going] > 0)[:, None] * np.where(is_case[:, None], [-1, 1, 1], [0, -1, 0])
            return now

        def logG(self, row, _, now):
            return binom.logpmf(counts[row], now[:, 2], REPORTED)

    def theirs():
        (smc := peer_library.SMC(fk=Epidemic(ROWS), N=particles)).run()
        return smc.logLt

    crn = inner(net2crn.reduce(f"complete:{nodes}", model, initial="I=1", blocks=1))
    data = Observations("data", TIMES, {"S->I": counts.astype(float)})
    ours = ParticleFilter(ReducedParticles(crn), data, Reporting(REPORTED), np.zeros(0))
    passes = [lambda: ours.run({}, Effort(particles, particles, 1), int(random.integers(1e9))).log_likelihood, theirs]
    means = [np.median([one() for _ in range(repeats)]) for one in passes]
    costs = [seconds(lambda one=one: [one() for _ in range(repeats)]) / repeats for one in passes]
    report("one likelihood", costs[0], "particles", costs[1], f"median log-likelihoods {np.round(means, 1)}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", net2crn.Notice)
    parts = {one.__name__: one for one in (coverage, chance, full, ends, three, forecasts, times, peer)}
    for part in sys.argv[2:] or parts:
        parts[part]()
