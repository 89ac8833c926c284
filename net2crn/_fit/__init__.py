"""Estimate parameters from observed counts, in three separate parts.

`process` gives counts for any values of the parameters. `observation` turns counts into the columns of the data. The
estimator (`squares`, `intervals` and `estimation`) compares those columns with the data, and uses the other two parts
only through their documented methods. `periods` gives the reproduction numbers of the fitted model.
"""
