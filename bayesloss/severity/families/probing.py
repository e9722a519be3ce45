"""What a user's two functions show when they are tried: whether they are a family, and how it scales."""

from collections.abc import Callable, Mapping
from itertools import product

import numpy as np
from scipy import integrate

from bayesloss.common.errors import InputError
from bayesloss.common.types import Floats
from bayesloss.engine.kernels.table import GENERAL, POWER, SPREAD, A, B, Direction
from bayesloss.severity.families.table import Family

type Function = Callable[..., Floats]

# A row for each trial.
_VALUES = np.array([[1.7, 2.3, 1.3, 1.9], [0.6, 1.4, 2.6, 0.8], [3.1, 0.7, 0.9, 2.4]])
_GRID = np.linspace(-40, 40, 32_001)  # Of log amounts.
_AMOUNTS = np.array([0.2, 0.7, 1.6, 4.0])
_TOLERANCE = 1e-4
_FACTOR = 1.5
_UNITS = (0.0, 1.0, -1.0, 2.0, -2.0, 0.5, -0.5)  # Powers of the currency that a parameter may be in.


class Probe:
    def __init__(self, name: str, domains: Mapping[str, str], logpdf: Function, logsf: Function) -> None:
        self.name, self.names, self.functions = name, list(domains), {"logpdf": logpdf, "logsf": logsf}
        self.is_real = np.array([domain == "real" for domain in domains.values()])
        self.trials = _VALUES[:, : len(domains)].copy()
        self.trials[1] *= np.where(self.is_real, -1, 1)

    def _refusal(self, fault: str, values: Floats) -> InputError:
        at = ", ".join(f"{name}={value:g}" for name, value in zip(self.names, values, strict=True))
        return InputError(f"{self.name} is no family: at {at}, {fault}.")

    def _at(self, which: str, x: Floats, values: Floats) -> Floats:
        try:
            with np.errstate(all="ignore"):
                found = self.functions[which](x, *(np.full(len(x), value) for value in values))
            return np.broadcast_to(np.asarray(found, float), x.shape)
        except Exception as error:
            raise self._refusal(f"its {which} raises {error!r:.300}", values) from error

    def _check(self, values: Floats) -> None:
        logpdf, logsf = (self._at(which, np.exp(_GRID), values) for which in self.functions)
        with np.errstate(over="ignore"):
            density, survival = np.nan_to_num(np.exp(logpdf + _GRID)), np.exp(logsf)
        for which, logs in zip(self.functions, (logpdf, logsf), strict=True):
            if len(bad := _GRID[np.isnan(logs) & (abs(_GRID) < 3)]):
                raise self._refusal(f"its {which} is NaN for the amount {np.exp(bad[0]):.3g}", values)
        known = survival[~np.isnan(survival)]
        if known[0] > 1 + _TOLERANCE or np.any(np.diff(known) > 1e-9) or known[0] - known[-1] < 0.5:
            raise self._refusal("exp(logsf) does not fall from 1 to 0. It is the chance above x", values)
        edges = np.flatnonzero(np.diff(density > 0))  # Where it underflows, or its support ends.
        if np.any(density[edges] + density[edges + 1] > 1e-30):
            raise self._refusal("its density stops at some amount. It must cover all above zero", values)
        below = 1 - known[0] + integrate.cumulative_simpson(density, x=_GRID, initial=0)
        if not abs((total := below[-1] + known[-1]) - 1) < _TOLERANCE:
            raise self._refusal(f"its density integrates to {total:.6g}, not to 1", values)
        if (gaps := abs(np.nan_to_num(1 - below - survival))).max() > _TOLERANCE:
            i = np.argmax(gaps)
            fault = f"the chance above {np.exp(_GRID[i]):.3g} is {survival[i]:.5g} by logsf, "
            raise self._refusal(f"{fault}but {1 - below[i]:.5g} by logpdf: they do not agree", values)

    def _is_same(self, x: Floats, trials: Floats, moved: Floats) -> bool:
        """Whether the moved parameters give these amounts the chances that the usual ones had."""
        return all(
            np.allclose(self._at("logsf", x, new), self._at("logsf", _AMOUNTS, old), 1e-7, 1e-10)
            for old, new in zip(trials, moved, strict=True)
        )

    def _scaling(self) -> tuple[int, Floats]:
        """Which parameter is the scale, and the units of each. A log scale has none."""
        count, trials, x = len(self.names), self.trials, _FACTOR * _AMOUNTS
        for i in range(count):
            if self._is_same(x, trials, trials + np.log(_FACTOR) * np.eye(count)[i]):
                return i, np.zeros(count)
        for units in map(np.array, sorted(product(_UNITS, repeat=count), key=np.count_nonzero)):
            scales = np.flatnonzero((units != 0) & ~self.is_real)
            if len(scales) and self._is_same(x, trials, trials * _FACTOR**units):
                return scales[-1], units
        raise InputError(
            f"{self.name} has no scale, rate or log scale among its parameters, so its fits would depend on "
            "the currency. Write it in terms of x / theta."
        )

    def _power(self, scale: int, units: Floats) -> dict[int, Direction]:
        """The parameter, if any, that raises the amount over its scale to a power."""
        trials = self.trials.copy()
        trials[:, scale] = float(units.any())
        for i, direction in product(np.flatnonzero((units == 0) & ~self.is_real), (POWER, SPREAD)):
            moved = trials * _FACTOR ** (-direction[2] * np.eye(len(units))[i])
            if i != scale and self._is_same(_AMOUNTS**_FACTOR, trials, moved):
                return {int(i): direction}
        return {}

    def family(self) -> Family:
        """Its row, as yet without formulas."""
        for values in self.trials:
            self._check(values)
        scale, units = self._scaling()
        directions: dict[int, Direction | None] = {scale: None, **self._power(scale, units)}
        if len(shapes := [i for i in range(len(units)) if i not in directions]) > 2:
            raise InputError(
                f"{self.name} has three shapes. One must then be a plain power of the amount over its "
                "scale, as a Weibull's shape is."
            )
        directions |= dict(zip(shapes, (A, B), strict=False))
        return Family(
            self.name,
            GENERAL,
            {name: directions[i] for i, name in enumerate(self.names)},
            convention="plain" if units.any() else "log_scale",
            units={name: float(unit) for name, unit in zip(self.names, units, strict=True) if unit},
            real=tuple(np.array(self.names)[self.is_real].tolist()),
            mark=tuple(np.ravel([self._at("logsf", _AMOUNTS, values) for values in self.trials]).tolist()),
        )
