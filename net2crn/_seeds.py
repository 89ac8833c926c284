"""Seeds for the engines, and for the independent streams of random numbers that one seed gives."""

import enum

import numpy as np

# GillesPy2 refuses 0, and gives one and the same trajectory for every seed above this.
LARGEST_SEED = 2**31 - 2


@enum.unique
class Stream(enum.IntEnum):
    """What a stream of random numbers is used for. Changing a number changes every seeded result that uses it."""

    SEARCH_REFERENCE = 1  # the network's runs against which a search for a tolerance screens its models
    SEARCH_CONFIRMATION = 2
    SEARCH_SCREENING = 3
    CHECK_NETWORK = 4
    CHECK_REDUCED = 5
    HORIZON = 6
    CALIBRATION = 7
    RANGE_ENDS = 8
    OUTBREAK_SIZES = 9
    FIRST_BOOTSTRAP = 10  # at the estimate, to find its bias
    CORRECTED_BOOTSTRAP = 11  # where that bias shows the truth to lie
    UNCORRECTED_BOOTSTRAP = 12  # at the estimate again, where the corrected values give no outbreak
    CHECK_OUTBREAKS = 13
    REPORTS = 14  # which cases of a simulated outbreak are reported
    POSTERIOR = 15  # the values at which a likelihood is estimated, and the draws that are kept
    FILTER = 16  # the particles at each of those values
    FILTER_REVIEW = 17
    RISK = 18  # the runs that rank the nodes for a start
    FLATTENED = 19  # a record's static network, which validate compares with it
    FILTER_TRIALS = 26  # the passes from which the work of a posterior is estimated
    REGION = 30  # the probes of the region in which a fitted law holds
    FUTURES = 40  # the batches of a comparison with draws or data
    LONG_RUN = 37  # the network's runs against which steady states are judged
    SPREAD = 41  # the runs that compare the noise of a reduced model with that of the network, after a fit


def engine_seed(seed: int, run: int) -> int:
    """Return a seed that every tool accepts, different for each run."""
    return (int(np.random.SeedSequence(seed).generate_state(1)[0]) + run) % LARGEST_SEED + 1


def derived_seed(seed: int, stream: Stream, *places: int) -> int:
    """Return the seed of one stream, or of one place within it. Its runs are independent of all others."""
    return int(np.random.SeedSequence([seed, int(stream), *places]).generate_state(1)[0])
