"""The linear noise approximation at the steady state, by COPASI."""

from dataclasses import replace

import numpy as np
import sympy

from .._crn.method import Method
from .._crn.reaction_network import Reduction
from .._engines import copasi
from .._engines.catalogue import ENGINES
from .._engines.reactions import reaction_job
from .._errors import Net2crnError
from .._export.document import reaction_document
from .._export.sbml import sbml_text
from .._messages import Option
from .._results.curves import Curves
from .._results.grid import Grid
from .few_cases import node_flows
from .guesses import clocks
from .moment_equations import warn_near_zero
from .rate_equations import integrate


def stationary_lna(crn: Reduction) -> Curves:
    """Return the mean and the covariance at the steady state.

    Newton's method alone may find the disease-free state, so COPASI starts where the rate equations settle.
    """
    if crn.events:
        raise Net2crnError(
            f"{Option('stationary', True)} needs rates that never change, so it cannot follow {crn.events[0].quoted}. "
            f"Leave out the events, and give the final values with {Option('set')}."
        )
    copasi.require()
    crn = _run_down(crn)
    settled = _settled_counts(crn)
    document = reaction_document(crn, is_stochastic=False)
    at_steady_state = tuple(
        replace(species, value=float(count), name=species.id) for species, count in zip(document.species, settled)
    )
    ids = [species.id for species in crn.node_species]
    covariance = copasi.stationary_covariance(sbml_text(replace(document, species=at_steady_state)), ids)
    if not np.isfinite(covariance).all() or covariance.diagonal().max() < 1e-6:
        raise Net2crnError(
            "the rate equations settle where nothing fluctuates, as when an epidemic has ended, or at a state that is "
            f"unstable or barely stable, so there is no stationary LNA. Leave out {Option('stationary', True)}."
        )
    nodes = settled[: len(ids)].reshape(1, len(crn.states), -1)
    warn_near_zero(crn, "the linear noise approximation", nodes, covariance[None], np.array([np.inf]))
    return Curves.from_moments(nodes, covariance[None])


def _run_down(crn: Reduction) -> Reduction:
    """Return the reduction without its clocks, which have run down to zero in the steady state."""
    zero = {sympy.Symbol(species.id): sympy.S.Zero for species, is_clock in zip(crn.species, clocks(crn)) if is_clock}
    reactions = (replace(reaction, rate=reaction.rate.xreplace(zero)) for reaction in crn.reactions)
    kept = tuple(species for species in crn.species if sympy.Symbol(species.id) not in zero)
    return replace(crn, species=kept, reactions=tuple(reaction for reaction in reactions if reaction.rate != 0))


def _settled_counts(crn: Reduction) -> np.ndarray:
    """Return the counts at a time that is long even for the slowest reaction, since a plateau looks like the end."""
    # COPASI's own integrator often stalls on rounding errors, once it has arrived.
    job = reaction_job(crn, Method("ode"), ENGINES["roadrunner"], Grid(1, 2))
    slowest, fastest = _fastest_rates(crn)
    first = 1 / fastest
    last = max(1e3 / slowest, 1e11 / fastest)
    times = np.r_[0, np.geomspace(first, last, int(3 * np.log10(last / first)))]
    unsettled = Net2crnError(
        "the rate equations do not settle, or their rates are too far apart to tell, so there is no stationary LNA. "
        f"Leave out {Option('stationary', True)}."
    )
    try:
        counts = integrate(crn, replace(job, times=times))
    except Net2crnError as error:
        raise unsettled from error
    if np.ptp(counts[-3:], axis=0).max() > 1e-6 * crn.population.nodes:
        raise unsettled
    return np.maximum(counts[-1], 0)


def _fastest_rates(crn: Reduction) -> tuple[float, float]:
    """Return the least and the greatest rate for a node, with each block's nodes spread evenly over the states."""
    counts = np.array([species.expected + 1 for species in crn.species])
    counts[: len(crn.node_species)] = np.broadcast_to(crn.population.sizes, (len(crn.states), len(crn.blocks))).ravel()
    counts[: len(crn.node_species)] /= len(crn.states)
    fastest_rates = [rate[0] / counts[steps[0][0]] for steps, rate in node_flows(crn, counts[None]) if rate[0] > 0]
    return min(fastest_rates, default=1), max(fastest_rates, default=1)
