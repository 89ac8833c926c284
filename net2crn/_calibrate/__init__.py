"""Node counting whose rate laws are corrected to match the runs of the network.

`counting` goes through the steps. `channels` lists the reactions that depend on neighbours, with their mass-action
laws. `plan` chooses the parameters and times at which to sample, and `sample` records the counts and the true rates
there. `fitting` then regresses each true rate on the `variables`, by the method in `regression`, and writes the
corrected reactions. Where the counts alone cannot tell how old the process is, it adds a `clock`. `in_time` has
what differs on a record of contacts in time.
"""
