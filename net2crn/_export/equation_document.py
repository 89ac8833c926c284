"""Moment equations as a model of rate rules. Everything in it is dimensionless."""

import numpy as np
import sympy

from .._crn.equations import Equations
from .._crn.names import Namer, identifier_parts
from .._crn.reaction_network import Parameter
from .document import Document, rate_constants, species_by_state, stamped
from .events import EventPrinter
from .formula import FormulaPrinter


def equation_document(equations: Equations, in_segments: bool = False) -> Document:
    """Return the moment equations as a document of rate rules.

    `in_segments` leaves out the events, for a caller that stops at each of them.
    """
    crn = equations.crn
    variables = equations.variables
    species_ids = [species.id for species in crn.species]
    namer = Namer((*species_ids, *crn.values, *(variable.id for variable in variables), *equations.definitions))
    definitions = equations.definitions | _totals(equations, namer)
    printer = FormulaPrinter((), {}, namer)
    events = EventPrinter(printer, namer)
    if not in_segments:
        events.lay_over(crn)
    assignments = events.assignments | {name: printer(expression, 0) for name, expression in definitions.items()}
    rate_rules = {variable.id: printer(variable.rate, 0) for variable in variables}
    if not in_segments:
        events.add_for_file(crn)
    record = crn.record
    record["start"] += "; as expected values"
    record["equations"] = (
        f"{equations.method}, for deterministic simulation only. The species are means; mean_X and variance_X "
        "describe the total of a state X. Discard the solution once a variance is negative or a mean out of range"
    )
    moments = {variable.id: variable.initial for variable in variables} | dict.fromkeys(assignments, 0.0)
    return Document(
        id=namer(f"{crn.population.model.name}_{equations.method.name}"),
        compartment=namer("network"),
        record=stamped(record),
        is_stochastic=False,
        species=tuple(Parameter(species.id, species.name, species.expected) for species in crn.species),
        parameters=tuple(
            Parameter(parameter.id, parameter.name, parameter.value, source=parameter.source)
            for parameter in crn.parameters
        ),
        constants=tuple(printer.constants.values()),
        reactions=(),
        states=species_by_state(crn),
        substance="dimensionless",
        variables=tuple(Parameter(name, name, value) for name, value in moments.items() if name not in species_ids),
        rate_rules=rate_rules,
        assignments=assignments,
        events=tuple(events.events),
        memory=tuple(events.memory),
        rate_constants=rate_constants(crn),
    )


def _totals(equations: Equations, namer: Namer) -> dict[str, sympy.Expr]:
    crn = equations.crn
    free = equations.link.shape[1]
    totals = {}
    rows, columns = np.triu_indices(free)
    places = {species.id: place for place, species in enumerate(crn.species)}
    by_state = species_by_state(crn)
    for state_id, ids in zip(identifier_parts(tuple(by_state)), by_state.values()):
        members = [places[name] for name in ids]
        slopes = equations.link[members].sum(axis=0)
        factors = slopes[rows] * slopes[columns] * (2 - (rows == columns))
        totals[namer(f"mean_{state_id}")] = sympy.Add(*map(sympy.Symbol, ids))
        totals[namer(f"variance_{state_id}")] = sympy.Add(
            *(
                sympy.Rational(factor).limit_denominator(10**6) * sympy.Symbol(name)
                for factor, name in zip(factors.tolist(), equations.outputs[free:])
                if factor
            )
        )
    return totals
