"""Sample the full network, statistically exactly. It is the reference where the exact solver cannot go.

`Sampler` draws the start of each run, and `RunDriver` takes the run from one event of the model to the next. Between
events, a compiled kernel does the work: `thinning` if every rate is linear, and `direct` otherwise. A record of
contacts in time has `timed_linear` and `timed_general`. Each takes the `tables` of the present mode, and
well-mixed layers act through `mixed`. They change a labelling, which is the state of every node, and write
what happens in a `Log`.

The word "event" has two senses here. An event of the model sets parameters, at a given time or when a condition turns
true. In the kernels and in budgets of work, an event is one node's change of state, which is also called a move.
"""
