"""Estimate parameters from observed counts. The process, the observation and the estimator are separate parts.

The process gives counts for any values of the parameters: whole curves in `process`, and short runs from given states
in `particles`. `observation` turns counts into the columns of the data, and
`reporting` says what is reported of them.

There are two estimators. Least squares is in `squares`, `intervals` and `estimation`. The likelihood is in `filter`,
`importance`, `posterior`, `spread` and `doubts`. `periods` gives the reproduction numbers of the fitted model, and
`futures` takes scenarios on from the filter's last states.
"""
