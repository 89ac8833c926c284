"""Contacts in time: the error of calibrated models, and the speed and growth of the sampler.

Usage: python benchmarks/in_time.py FOLDER [errors] [speed] [growth], where the folder holds SocioPatterns' records.
"""

import bisect
import random
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas
from measuring import NET2CRN, in_new_process, report, seconds

import net2crn

FOLDER = Path(sys.argv[1])
# For each record, its period in hours, and pairs of the mean infectious period and β.
SETTINGS = {
    "primaryschool.csv": (48, [(12, 2.1), (72, 0.35)]),
    "thiers_2012.csv": (336, [(12, 30), (72, 5)]),
    "detailed_list_of_contacts_Hospital.dat_.gz": (120, [(12, 6.2), (72, 1)]),
}


def record(file):
    return net2crn.load_network(FOLDER / file, time=1, time_unit=3600, period=SETTINGS[file][0])


def errors(runs=1500):
    print("| record | 1/μ | β | flattened | calibrated | steps |")
    for file, (_, pairs) in SETTINGS.items():
        for stay, beta in pairs:
            model, until = net2crn.load_model("sir", beta=beta, mu=1 / stay), 10 * stay
            crn = net2crn.reduce(record(file), model, initial="I=5%", counting="calibrated", until=until)
            options = {"until": until, "points": 241, "seed": 1, "check": False}
            flat = net2crn.load_network(record(file).adjacency, weight="weight")
            true = net2crn.simulate(crn, full=True, runs=5 * runs, **options)
            sides = (
                net2crn.simulate(flat, model, initial="I=5%", full=True, runs=5 * runs, **options),
                net2crn.simulate(crn, runs=runs, **options),
            )
            gaps = [
                max(np.abs(one.mean(state) - true.mean(state)).max() for state in "SIR") / flat.nodes for one in sides
            ]
            noise = true.sd("S").max() * (1.2 / runs) ** 0.5 / flat.nodes
            steps = crn.record["contact level"].split()[4]
            print(f"| {file} | {stay} | {beta} | {gaps[0]:.0%} | {gaps[1]:.1%} ± {noise:.1%} | {steps} |", flush=True)


def temporal_gillespie(frames, nodes, beta, mu, frame_count, draw):
    """One run after Vestergaard and Génois (2015), in plain Python. Rates are for one frame of 20 seconds."""
    states, left = [0] * nodes, draw.expovariate(1)
    for node in (ill := draw.sample(range(nodes), nodes // 20)):
        states[node] = 1
    for frame in range(frame_count):
        share = 1.0
        while ill:
            exposed = [a if states[b] else b for a, b in frames[frame % len(frames)] if states[a] + states[b] == 1]
            total = beta * len(exposed) + mu * len(ill)
            if left > total * share:
                left -= total * share
                break
            share, left = share - left / total, draw.expovariate(1)
            if bisect.bisect([beta * len(exposed)], draw.random() * total):
                states[ill.pop(draw.randrange(len(ill)))] = 2
            else:
                ill.append(node := draw.choice(exposed))
                states[node] = 1
    return states.count(0)


def speed():
    file, (stay, beta), draw = "primaryschool.csv", (12, 2.1), random.Random(1)
    network, model = record(file), net2crn.load_model("sir", beta=beta, mu=1 / stay)
    options = {"initial": "I=5%", "full": True, "blocks": 1, "until": 120, "seed": 1}
    left = net2crn.simulate(network, model, runs=200, **options).mean("S")[-1]
    ours = seconds(lambda: net2crn.simulate(network, model, runs=1000, **options))
    rows, place = (
        pandas.read_csv(FOLDER / file, sep="\t", header=None),
        {int(one): at for at, one in enumerate(network.labels)},
    )
    frames, found, first = [[] for _ in range(48 * 180)], [], rows[0].min()
    for time, one, other in rows[[0, 1, 2]].to_numpy().tolist():
        frames[(time - first) // 20].append((place[one], place[other]))
    arguments = frames, network.nodes, beta / 180, 1 / stay / 180, 120 * 180, draw
    theirs = 25 * seconds(lambda: found.extend(temporal_gillespie(*arguments) for _ in range(40)))
    remark = f"{left:.0f} and {np.mean(found):.0f} ± {np.std(found) / 40**0.5:.0f} stay susceptible"
    report("1,000 runs on the primary school", ours, "a temporal Gillespie loop, scaled from 40", theirs, remark)


def growth(nodes=20_000):
    """Stamps 20 seconds apart among fixed partners, with as many contacts at a time in a record of any length."""
    for rows in (10**6, 10**7):
        generator = np.random.default_rng(1)
        tails = generator.integers(nodes, size=rows)
        table = {
            "t": 20 * (np.arange(rows) // 200),
            "i": tails,
            "j": (tails + generator.integers(1, 30, rows) ** 2) % nodes,
        }
        with tempfile.TemporaryDirectory() as folder:
            pandas.DataFrame(table).to_csv(path := Path(folder) / "record.csv", index=False)
            rates = "--model sir --set beta=5 --set mu=0.04 --initial I=1% --blocks 1 --full --runs 10 --seed 1".split()
            time, memory = in_new_process(
                *NET2CRN, "simulate", path, "--time", "t", "--time-unit", 3600, "--until", rows / 36_000, *rates
            )
        print(f"| {rows:,} rows, read and sampled 10 times | {time:.1f} s | {memory:.0f} MiB |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", net2crn.Notice)
    parts = {one.__name__: one for one in (errors, speed, growth)}
    for part in sys.argv[2:] or parts:
        parts[part]()
