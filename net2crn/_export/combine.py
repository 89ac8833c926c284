"""A COMBINE archive: the SBML model, a SED-ML time course and a description."""

from .._crn.names import identifier_parts
from .._errors import counted
from .._files import render_template
from .._seeds import engine_seed
from .contents import Contents
from .sbml import sbml_text
from .steady_states import with_steady_state_advice
from .totals import with_totals
from .zipped import zipped

_RUNS = 30
_COLOURS = ("0072B2", "D55E00", "009E73", "CC79A7", "E69F00", "56B4E9", "000000", "999999")  # Okabe and Ito's


def combine_archive(contents: Contents) -> bytes:
    """Return the archive, whose simulation plots the total of each state on the grid."""
    document = with_steady_state_advice(contents.document)
    grid = contents.grid
    # Of a sum in SED-ML, COPASI plots only the first term, so the model itself holds the totals.
    document = document if document.totals else with_totals(document)
    # After a reset, libRoadRunner can miss an event that is due at once, so only a first run is sure to be right.
    runs = _RUNS if document.is_stochastic and not document.may_fire_at_start else 1
    shown = counted(runs, "stochastic run") if document.is_stochastic else "the deterministic solution"
    description = (
        f"{document.id} is a spreading process on a contact network, reduced by net2crn. model.xml is the model, "
        f"in SBML. simulation.sedml plots the number of nodes in each state up to t={grid.until:g}, for {shown}, "
        "and tabulates each block's counts in one run."
    )
    members = {
        "manifest.xml": render_template("manifest.xml.j2"),
        "model.xml": sbml_text(document),
        "simulation.sedml": render_template(
            "simulation.xml.j2",
            document=document,
            species=[name for members in document.states.values() for name in members],
            # tellurium pastes titles and labels into Python code, so they hold identifiers only.
            totals=dict(zip(identifier_parts(tuple(document.states)), document.totals)),
            shown=shown,
            colours=_COLOURS,
            runs=runs,
            until=grid.until,
            points=grid.points,
            seed=engine_seed(contents.seed, 0),
        ),
        "README.txt": "\n\n".join([description, *(f"{key}: {text}." for key, text in document.record.items())]) + "\n",
    }
    return zipped(members)
