"""rebop, a sampler in Rust. It reads no SBML, so it is given the laws themselves."""

import contextlib
import functools
from typing import Any

import numpy as np
import sympy
from sympy.printing.printer import Printer

from .._crn.reaction_network import Reaction
from .._errors import Net2crnError, import_extra
from .._messages import Option
from .._model.evaluate import Evaluator, substitute
from .._model.lowering import lower
from .._model.polynomial import as_polynomial
from .job import EngineJob, Values


class RebopRunner:
    """A job loaded into rebop, which is rebuilt for each set of parameter values."""

    def __init__(self, job: EngineJob) -> None:
        assert job.laws is not None
        self.job = job
        self.laws = job.laws
        self.rebop = import_extra("rebop", "rebop")
        self.system_for = functools.lru_cache(16)(self._system)  # events change the parameters
        self.system_for(tuple(self.laws.parameters.items()))

    def _system(self, parameters: tuple[tuple[str, float], ...]) -> Any:
        system = self.rebop.Gillespie()
        values = {sympy.Symbol(name): sympy.Float(value) for name, value in parameters}
        for reaction in self.laws.reactions:
            for form in _forms(reaction, substitute(reaction.rate, values)):
                system.add_reaction(*form)
        return system.gillespie  # its wrapper spends milliseconds on a data set for each run

    def run(self, times: np.ndarray, runs: int, seed: int, start: Values) -> np.ndarray:
        """Return runs by times by outputs, as `Runner.run` describes. The times must be evenly spaced."""
        parameters = {name: start.get(name, value) for name, value in self.laws.parameters.items()}
        counts = {name: int(start.get(name, value)) for name, value in self.laws.species.items()}
        system = self.system_for(tuple(parameters.items()))
        values = np.empty((runs, len(times), len(counts)))
        with contextlib.suppress(UserWarning):  # raised, once the counts are set, of species in no reaction
            system.set_init(counts)
        for run, stream in enumerate(np.random.default_rng(seed).integers(2**63, size=runs).tolist()):
            reached, table = system.run(float(times[-1]), len(times) - 1, params={}, seed=stream)
            values[run] = np.transpose([table[name] for name in counts])
        self.job.check(times, np.asarray(reached), values)
        # At an undefined rate it stays where it is, and says nothing.
        at_end = Evaluator(parameters | dict(zip(counts, values[:, -1].T)))
        if not all(np.isfinite(at_end(reaction.rate)).all() for reaction in self.laws.reactions):
            raise self.job.failure()
        return values


def _forms(reaction: Reaction, law: sympy.Expr) -> list[tuple[float | str, list[str], list[str]]]:
    """Return rates, reactants and products: as mass action, which is much the quickest, or else as one formula."""
    reactants = [name for name, step in reaction.change for _ in range(-step)]
    products = [name for name, step in reaction.change for _ in range(step)]
    species = sorted(law.free_symbols, key=str)
    terms = as_polynomial(law, species)
    forms: list[tuple[float | str, list[str], list[str]]] = []
    for powers, constant in (terms or {}).items():
        factors = [symbol.name for symbol, power in zip(species, powers) if power]
        has_each_reactant = all(reactants.count(name) <= factors.count(name) for name in reactants)
        if max(powers, default=0) > 1 or not constant.is_positive or not has_each_reactant:
            break
        catalysts = [name for name in factors if name not in reactants]
        forms.append((float(constant), factors, catalysts + products))
    if terms is not None and len(forms) == len(terms):
        return forms
    return [(RebopPrinter().doprint(law), reactants, products)]


class RebopPrinter(Printer):
    """Prints a law in rebop's grammar, which has no unary minus and takes one power at a time."""

    def _print(self, node: sympy.Expr, **settings: Any) -> str:
        if not node.is_number:
            return super()._print(node, **settings)
        return repr(abs(float(node))) if node >= 0 else f"(0 - {-float(node)!r})"

    def _print_Symbol(self, symbol: sympy.Symbol) -> str:
        return symbol.name

    def _print_Add(self, node: sympy.Expr) -> str:
        return f"({' + '.join(map(self._print, node.args))})"

    def _print_Mul(self, node: sympy.Expr) -> str:
        product = lower(node)
        text = "1"
        for operand, is_divisor in zip(product.operands, product.divides):
            text += f" {'/' if is_divisor else '*'} {self._print(operand)}"
        return f"({text.removeprefix('1 * ')})"

    def _print_Pow(self, node: sympy.Expr) -> str:
        if node.exp.is_Integer:
            return self._print_Mul(sympy.Mul(1, node, evaluate=False))
        return f"({self._print(node.base)} ^ {self._print(node.exp)})"

    def _print_exp(self, node: sympy.Expr) -> str:
        return f"exp({self._print(node.args[0])})"

    def _print_Basic(self, node: sympy.Expr) -> str:
        raise Net2crnError(
            f"rebop has no function {node.func.__name__}, which a law holds; use {Option('engine', 'roadrunner')}."
        )
