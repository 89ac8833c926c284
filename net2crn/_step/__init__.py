"""The compiled step: the package's only simulator of a reaction network.

The tools cannot quickly restart thousands of runs from given counts, or stop each run at many events. So the particle
filter and such ensembles use a `Stepper`. Its `kernel` calls the rate laws as the machine code of `native`.
"""
