"""rebop, a sampler in Rust. It reads no SBML, so it is given the laws themselves."""

import contextlib
import functools
from typing import Any

import numpy as np
import sympy

from .._crn.reaction_network import Reaction
from .._errors import Net2crnError, import_extra
from .._messages import Option
from .._model.evaluate import Evaluator, split_quotient, substitute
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
    used, made = ([name for name, step in reaction.change for _ in range(sign * step)] for sign in (-1, 1))
    species = sorted(law.free_symbols, key=str)
    terms = as_polynomial(law, species)
    forms: list[tuple[float | str, list[str], list[str]]] = []
    for powers, constant in (terms or {}).items():
        factors = [one.name for one, power in zip(species, powers) if power]
        if max(powers, default=0) > 1 or not constant.is_positive or any(used.count(x) > (x in factors) for x in used):
            break
        forms.append((float(constant), factors, [name for name in factors if name not in used] + made))
    return forms if terms is not None and len(forms) == len(terms) else [(_formula(law), used, made)]


def _formula(node: sympy.Expr) -> str:
    """Return the expression in rebop's grammar, which has no unary minus and takes one power at a time."""
    if node.is_number:
        return repr(abs(float(node))) if node >= 0 else f"(0 - {-float(node)!r})"
    if node.is_Symbol:
        return node.name
    if node.is_Add:
        return f"({' + '.join(map(_formula, node.args))})"
    if node.is_Mul or (node.is_Pow and node.exp.is_Integer):
        above, below = split_quotient(node)
        return f"({' / '.join([' * '.join(map(_formula, above)) or '1', *map(_formula, below)])})"
    if node.is_Pow:
        return f"({_formula(node.base)} ^ {_formula(node.exp)})"
    if node.func is sympy.exp:
        return f"exp({_formula(node.args[0])})"
    raise Net2crnError(
        f"rebop has no function {node.func.__name__}, which a law holds; use {Option('engine', 'roadrunner')}."
    )
