"""Node counting whose rate laws are corrected to match the runs of the network.

`counting` chooses the kind of law. Each kind is a subclass of `fitting.Fitting`, which goes through the steps:
`interactions` lists the reactions that depend on neighbours, with their mass-action laws. `plan` chooses the settings
and times at which to sample, and `sample` records the counts and the true rates there. The `rows` of that sample are
regressed on the `variables`, by the method in `regression`, and `writing` adds the corrected reactions.

`one_start` is the law that holds for the given start alone, with a `clock` where the counts cannot tell how old the
process is. `in_time` is the same on a record of contacts in time.

`region` is the base of the laws that hold for many starts and through changes of the parameters. They are fitted to
random `scenarios`, and have `memory` species that tell the start. `any_start` serves a process that ends.
`steady` serves one whose infection can stay, and `fixed_points` checks its steady states against the network.
"""
