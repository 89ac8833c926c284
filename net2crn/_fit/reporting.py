"""How true counts become reported ones: under-reporting, overdispersion, and a start before time 0."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from .._errors import Net2crnError
from .._messages import Option

Setting = str | float | None  # the name of a parameter, or a number
# Beyond these, rounding spoils the probabilities of reports. The largest dispersion is as good as Poisson counts.
_LEAST_CHANCE = 1e-9
_LEAST_DISPERSION = 1e-6
_MOST_DISPERSION = 1e9


@dataclass(frozen=True)
class Reports:
    """The distribution of a reported count, given the true one.

    It is binomial with this `chance`. With a `dispersion` k, it is negative binomial with the same mean m and the
    variance m + m² / k. The `background` is added to that mean, so that no count is impossible.
    """

    chance: float = 1.0
    dispersion: float | None = None
    head_start: float = 0.0
    background: float = 0.0

    def log_chance(self, seen: np.ndarray, true: np.ndarray) -> np.ndarray:
        """Return the logarithm of the probability of each report. The arrays are broadcast together."""
        from scipy.special import gammaln, xlog1py, xlogy  # an export needs this module, and should not wait for SciPy

        if (size := self.dispersion) is not None:
            mean = self.chance * true + self.background
            ways = gammaln(seen + size) - gammaln(size) - gammaln(seen + 1)
            return ways + xlogy(seen, mean / (mean + size)) - size * np.log1p(mean / size)
        missed = np.maximum(true - seen, 0)
        ways = gammaln(true + 1) - gammaln(missed + 1) - gammaln(seen + 1)
        return np.where(true < seen, -np.inf, ways + xlogy(seen, self.chance) + xlog1py(missed, -self.chance))

    def highest_log_chance(self, seen: np.ndarray) -> np.ndarray:
        """Return the largest value that `log_chance` takes for these reports, whatever the true counts."""
        likeliest = np.maximum(seen - self.background, 0) / self.chance
        return np.maximum(self.log_chance(seen, np.floor(likeliest)), self.log_chance(seen, np.ceil(likeliest)))

    def draw(self, true: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """Return a random report of each true count."""
        if self.dispersion is None:
            return random.binomial(true.astype(np.int64), self.chance)
        return random.negative_binomial(self.dispersion, self.dispersion / (self.dispersion + self.chance * true))

    def blurred(self, dispersion: float, background: float) -> "Reports":
        """Return reports with this further overdispersion and background."""
        combined = 1 / (1 / dispersion + 1 / (self.dispersion or np.inf))
        return replace(self, dispersion=combined, background=background)


@dataclass(frozen=True)
class Reporting:
    """The options of the observation model. `values` holds those of the parameters that they name."""

    reporting: Setting = None
    dispersion: Setting = None
    head_start: Setting = None
    values: Mapping[str, float] = field(default_factory=dict)

    @property
    def settings(self) -> dict[str, str | float]:
        """The options that were given."""
        options = {"reporting": self.reporting, "dispersion": self.dispersion, "head_start": self.head_start}
        return {option: setting for option, setting in options.items() if setting is not None}

    @property
    def roles(self) -> dict[str, str]:
        """For each parameter that is named, the option that names it."""
        return {setting: option for option, setting in self.settings.items() if isinstance(setting, str)}

    def at(self, values: Mapping[str, float]) -> Reports:
        """Return the reports with these values in place of the parameters' own."""
        known = {**self.values, **values}
        numbers = {
            option: known[setting] if isinstance(setting, str) else setting for option, setting in self.settings.items()
        }
        dispersion = min(numbers["dispersion"], _MOST_DISPERSION) if "dispersion" in numbers else None
        return Reports(numbers.get("reporting", 1.0), dispersion, numbers.get("head_start", 0.0))

    def check(self) -> None:
        """Refuse a value that its option cannot take."""
        reports = self.at({})
        if not 0 < reports.chance <= 1:
            raise Net2crnError(
                f"{Option('reporting')} is a chance above 0 and at most 1, such as 0.5, not {reports.chance:g}."
            )
        if reports.dispersion is not None and reports.dispersion <= 0:
            raise Net2crnError(f"{Option('dispersion')} must be positive, such as 10, not {reports.dispersion:g}.")
        if reports.chance < _LEAST_CHANCE:
            raise Net2crnError(f"{Option('reporting')} must be at least {_LEAST_CHANCE:g}, not {reports.chance:g}.")
        if reports.dispersion is not None and reports.dispersion < _LEAST_DISPERSION:
            raise Net2crnError(
                f"{Option('dispersion')} must be at least {_LEAST_DISPERSION:g}, not {reports.dispersion:g}."
            )
        if reports.head_start < 0:
            raise Net2crnError(
                f"{Option('head_start')} is how long before time 0 the process began, so it cannot be negative."
            )
