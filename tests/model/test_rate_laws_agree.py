"""Every evaluator and printer of rate laws gives the same values on awkward laws.

The reference is SymPy's exact arithmetic, evaluated to 50 digits, or else a value that follows from the manual's rules.
"""

import math
import re
from types import SimpleNamespace

import numpy as np
import pytest
import sympy
from sympy import Float, Rational, exp, log

from net2crn._crn.names import Namer
from net2crn._crn.reaction_network import Parameter, Reaction, Shorthand
from net2crn._engines.rebop import RebopPrinter
from net2crn._errors import Net2crnError
from net2crn._export.antimony import antimony_text
from net2crn._export.bare_sbml import _sbml
from net2crn._export.document import Document, PrintedReaction
from net2crn._export.formula import FormulaPrinter
from net2crn._export.python import PYTHON
from net2crn._export.readable import _text
from net2crn._export.sbml import sbml_text
from net2crn._export.source_laws import LawPrinter, wrapped
from net2crn._files import TEMPLATES
from net2crn._model.evaluate import Evaluator, substitute
from net2crn._model.steps import AtMost, Equal, Floor, Larger, Less, Smaller, Unequal
from net2crn._sample.bytecode import assemble, execute
from net2crn._solve.law_slopes import LawSlopes
from net2crn._step.native import NativeLaws

COUNTS = {"none": 0, "isolated": 0, "a": 3, "b": 7, "k": 10, "many": 4000, "most": 4001}
SYMBOLS = sympy.symbols(list(COUNTS))
none, isolated, a, b, k, many, most = SYMBOLS
EXACT = {symbol: sympy.Integer(COUNTS[symbol.name]) for symbol in SYMBOLS}

SMOOTH = {
    "a share": a * b / k / 3,
    "a difference of counts": (a - b) * (a - k),
    "a small difference": most / many - 1,
    "a ratio of powers that overflow": many**100 / most**100,
    "a ratio of long falling factorials": sympy.Mul(*((many - i) / (most + i + 1) for i in range(100))),
    "a high power": a**100,
    "a negative power": k**-7,
    "a negative power of a sum": a / (b + k) ** 3,
    "an odd power of a negative number": -((a - b) ** 3),
    "fractional powers": a ** Rational(1, 2) * k ** Float(-1.5),
    "a count as an exponent": 1 - Rational(9, 10) ** a,
    "a power of zero": a + none ** Float(0.7),
    "an exponential that underflows": a + exp(-many),
    "an exponential that overflows in a divisor": a + b / (1 + exp(many)),
    "a logarithm": a * log(1 + b / k),
    "a tiny constant": Float(1.234567e-300) * a,
    "a huge constant": Float(1.234567e300) * a / k,
}
# The value of the law as it stands, and not of its floats, is zero.
ZERO = {
    "0/0 on an isolated node": none / isolated,
    "a zero factor beside an overflow": none * exp(many),
    "a zero factor beside an undefined one": none * log(a - b),
    "cancellation": a / 10 - 3 * k / 100 + b / 10 - 7 * k / 100,
    "cancellation of floats": Float(0.1) * a - Float(0.03) * k,
}
STEPS = {
    "a share at its threshold": (AtMost(Float(0.1) * a, Float(0.03) * k), 1),
    "not below its threshold": (Less(Float(0.03) * k, Float(0.1) * a), 0),
    "equal up to rounding": (Equal(Float(0.1) * a, a / k), 1),
    "unequal": (Unequal(many, most), 1),
    "floor just below a whole number": (Floor(Float(0.57) * k * k), 57),
    "floor of a negative number": (Floor((a - k) / 2), -4),
    "min and max": (Smaller(a, b) * Larger(b, k), 30),
    "a comparison of 0/0": (Less(none / isolated, a), 1),
    "a comparison of the undefined": (Less(log(a - b), k), math.nan),
    "a minimum of the undefined": (Smaller(k, log(a - b)), math.nan),
}


def by_evaluator(laws):
    return [float(Evaluator(COUNTS)(law)) for law in laws]


def by_substitution(laws):
    values = [substitute(law, EXACT) for law in laws]
    return [float(value) if value.is_real else math.nan for value in values]


def by_stack_machine(laws):
    programs = [np.array(assemble(law, SimpleNamespace(parameters={}), SYMBOLS), float) for law in laws]
    counts = np.array([list(COUNTS.values())], float)
    return [execute(code, 0, len(code), counts, 0, np.empty(len(code))) for code in programs]


def by_machine_code(laws):
    return NativeLaws(laws, SYMBOLS)(np.array(list(COUNTS.values()))).tolist()


def reactions_of(laws):
    return [Reaction(f"r{number}", (("a", 1),), law) for number, law in enumerate(laws)]


def by_law_slopes(laws):
    species = [SimpleNamespace(id=name) for name in COUNTS]
    crn = SimpleNamespace(species=species, reactions=reactions_of(laws), short_form=Shorthand((), {}, {}))
    return LawSlopes(crn).rates(np.array([list(COUNTS.values())], float), {})[0].tolist()


def document_of(laws):
    printer = FormulaPrinter(COUNTS, {}, Namer(COUNTS))
    reactions = tuple(
        PrintedReaction(reaction, printer(reaction.rate, 1), tuple(COUNTS.keys() - {"a"}))
        for reaction in reactions_of(laws)
    )
    species = tuple(Parameter(name, name, float(count), 1) for name, count in COUNTS.items())
    return Document("laws", "network", {}, False, species, (), tuple(printer.constants.values()), reactions, {})


def in_roadrunner(sbml):
    return pytest.importorskip("roadrunner").RoadRunner(sbml).getReactionRates().tolist()


def by_sbml(laws):
    return in_roadrunner(sbml_text(document_of(laws)))


def by_bare_sbml(laws):
    return in_roadrunner(_sbml(COUNTS, {}, {}, reactions_of(laws)))


def by_antimony(laws):
    antimony = pytest.importorskip("antimony")
    assert antimony.loadAntimonyString(antimony_text(document_of(laws))) >= 0, antimony.getLastError()
    return in_roadrunner(antimony.getSBMLString("laws"))


def by_copasi(laws):
    basico = pytest.importorskip("basico")
    model = basico.load_model_from_string(sbml_text(document_of(laws)))
    model.getModel().applyInitialValues()
    fluxes = {reaction.getSBMLId(): reaction.getFlux() for reaction in model.getModel().getReactions()}
    basico.remove_datamodel(model)
    return [fluxes[reaction.id] for reaction in reactions_of(laws)]


def by_readable_text(laws):
    values = {symbol.name: count for symbol, count in EXACT.items()}
    return [sympy.parse_expr(_text(law).replace("^", "**"), values).evalf(50) for law in laws]


def by_python_code(laws, counts=COUNTS):
    """The laws are broken into very short lines, and call the template's own functions."""
    template = (TEMPLATES / "model.py.j2").read_text()
    names = {"np": np} | {name: np.float64(count) for name, count in counts.items()}
    exec("".join(re.findall(r"def (?:ratio|product)\(.*\n(?:    .*\n)+", template)), names)
    printer = LawPrinter(PYTHON, {name: name for name in COUNTS}, COUNTS)
    with np.errstate(all="ignore"):
        return [eval("(" + "\n".join(wrapped(printer.doprint(law), 20)) + ")", names) for law in laws]


def by_rebop(laws):
    """rebop shows no rates. But with one seed, the first waiting time is inversely proportional to the rate."""
    rebop = pytest.importorskip("rebop")

    def first_wait(formula):
        system = rebop.Gillespie()
        system.add_reaction(f"{formula} * token", ["token"], [])
        for name in COUNTS:
            system.add_reaction(0.0, [name], [])
        system.gillespie.set_init(COUNTS | {"token": 1})
        return system.gillespie.run(1e308, 0, params={}, seed=1)[0][1]

    return [first_wait("1.0") / first_wait(RebopPrinter().doprint(law)) for law in laws]


EVALUATORS = [by_evaluator, by_stack_machine, by_law_slopes, by_machine_code]
PRINTERS = [by_sbml, by_bare_sbml, by_antimony, by_copasi, by_rebop, by_python_code]


def check(back_end, laws, expected):
    values = dict(zip(laws, map(float, back_end(list(laws.values()))), strict=True))
    assert values == pytest.approx({name: expected[name] for name in laws}, rel=1e-11, abs=0, nan_ok=True)


@pytest.mark.parametrize("back_end", [*EVALUATORS, by_substitution, *PRINTERS, by_readable_text])
def test_smooth_laws_have_their_exact_values(back_end):
    laws = {name: law for name, law in SMOOTH.items() if not (back_end is by_rebop and law.has(log))}
    check(back_end, laws, {name: float(law.xreplace(EXACT).evalf(50)) for name, law in laws.items()})


@pytest.mark.parametrize("back_end", EVALUATORS)
def test_zero_factors_and_cancelling_sums_give_exactly_zero(back_end):
    check(back_end, ZERO, dict.fromkeys(ZERO, 0))


def test_generated_code_keeps_the_rule_of_the_zero_factor():
    laws = {name: law for name, law in ZERO.items() if not name.startswith("cancellation")}
    check(by_python_code, laws, dict.fromkeys(laws, 0))


def test_generated_code_takes_a_root_of_a_count_just_below_zero_as_zero():
    laws = [a * none ** Float(0.7), none * log(none), none * (none / k) ** Float(-0.3)]
    assert by_python_code(laws, COUNTS | {"none": -1e-12}) == [0, 0, 0]


def test_generated_code_holds_an_intermediate_quantity_at_zero_only_if_it_can_fall_below():
    printer = LawPrinter(PYTHON, {name: name for name in ("a", "share", "odds")}, ["a"])
    printer.define("share", a / (1 + a))
    printer.define("odds", 1 / (1 + a))
    law = printer.doprint(sympy.sqrt(sympy.Symbol("share")) + sympy.sqrt(sympy.Symbol("odds")))
    assert eval(law, {"np": np, "share": np.float64(-1e-12), "odds": 4.0}) == 2
    assert law.count("maximum") == 1


@pytest.mark.parametrize("back_end", [*EVALUATORS, by_python_code])
def test_a_quotient_of_two_overflows_is_undefined_and_not_zero(back_end):
    assert math.isnan(back_end([exp(many) / (1 + exp(many))])[0])


@pytest.mark.parametrize("back_end", PRINTERS)
def test_no_tool_meets_the_zero_divisor_of_an_isolated_node(back_end):
    """Tools have no rule for a zero factor, so a reduction puts in a node's counts before a law is printed."""
    law = substitute(a + b * none / isolated, {none: sympy.S.Zero, isolated: sympy.S.Zero})
    check(back_end, {"isolated": law}, {"isolated": 3})


@pytest.mark.parametrize("back_end", [*EVALUATORS, by_substitution])
def test_steps_allow_for_rounding(back_end):
    laws = {name: law for name, (law, _) in STEPS.items()}
    check(back_end, laws, {name: value for name, (_, value) in STEPS.items()})


@pytest.mark.parametrize("back_end", [by_sbml, by_bare_sbml, by_rebop, by_python_code])
def test_a_back_end_without_steps_refuses_them_by_name(back_end):
    with pytest.raises(Net2crnError, match="Floor"):
        back_end([a * Floor(b / k)])
