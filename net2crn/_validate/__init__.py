"""Measure how far a reduction is from the network.

Every comparison of time courses goes through `ErrorMeter` (measure.py). It estimates the curves of the reduced model
and those of the network, each either solved or sampled within a budget (estimates.py). `ErrorMeter.compare` then adds
runs to the noisier estimate until the caller's stopping rule holds. `ErrorMeter.outcome` samples the outbreaks of
either model, where their sizes are to be compared. If both chains can be solved, `ErrorMeter.validate` compares their
whole distributions too (exact.py).

The result is a `Comparison` (validation.py). It judges the gaps between the mean curves as shares of the nodes
(gaps.py) and against the outbreak's own size (own_size.py), and says if the horizon is too short (unfinished.py).

The callers differ in their budget, their stream of seeds, their stopping rule, and what they do with the result:

- `net2crn validate` calls `ErrorMeter.validate`, adds the distributions of the final size (laws.py), and can write a
  page (report.py).
- `Check` (check.py) is the quick comparison that comes with every reduced result. It gives a `CheckResult`, the
  sentence that the user reads. `check_outcome` (outcome_check.py) adds the size and the chance of an outbreak to it.
- `Search` (search.py) screens many reductions against the same runs of the network, and confirms one on fresh runs.
- region.py repeats a validation or a check at the ends of a fitted law's ranges, and at the other starts and the
  lockdowns for which it claims to hold (probes.py).

`validate --stationary` is apart from these. It sets the rate equations' steady states (branches.py) beside the
network's long-run levels (long_run.py), and judges them in steady_comparison.py.

Budgets are in events (_solve/work.py), and _solve/quick.py decides what is quick enough to solve exactly.
"""

REPORT_SUFFIXES = (".html", ".htm")
