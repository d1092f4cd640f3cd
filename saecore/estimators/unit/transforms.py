"""The transformations under which y follows the nested-error model, and the estimation of Box and Cox's power."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from saecore.base.arrays import Floats
from saecore.base.errors import Unavailable, counted
from saecore.models.nested_error import NestedError
from saecore.study.parameters import POVERTY, name_of
from saecore.study.settings import HIGHEST_POWER, UnitModelSettings

BOX_COX = "box-cox"
_NEARLY_ZERO = 1e-12
"""Stands in for the power 0. With expm1 and log1p the formulas then give the logarithm to all its useful digits."""
_DECIMALS = 3
"""Of an estimated power, whose standard error is above 0.001 in any survey."""
_GOLDEN = (math.sqrt(5) - 1) / 2
_BEYOND_CHANCE = 10.83
"""χ² with one degree of freedom at the 0.1% level, which is that of the other checks on the residuals."""
_OTHER_POWER = 0.1
"""A large sample tells apart powers that are nearer than this, although they give much the same distribution."""
_CLEARANCE = 0.1
"""A shift lifts the lowest y this share of the mean |y| above 0. Nearer to 0, its logarithm would decide the power."""


@dataclass(frozen=True)
class Transform:
    """T(y): y itself, log y, √y, or (((y + `shift`)/`scale`)^λ − 1)/λ.

    The scale is the geometric mean of A's shifted y. It changes no prediction, and keeps T(y) near 0 for any power λ.
    `powers` are the lowest and the highest λ that may be estimated, and are equal if λ is given.
    """

    name: str
    shift: float = 0
    scale: float = 1
    powers: tuple[float, float] = (1, 1)

    @classmethod
    def of(cls, y: Floats, settings: UnitModelSettings, parameter: str) -> "Transform":
        """Raises Unavailable where A's y, or the parameter, rules the transformation out."""
        if settings.transform != BOX_COX:
            _check_defined(y, settings.transform)
            return cls(settings.transform)
        shift = _shift_for(y) if settings.shift is None else settings.shift
        if outside := int((y + shift <= 0).sum()):
            raise Unavailable(
                f"The Box–Cox transform needs y + shift above 0, which fails for {counted(outside, 'sampled unit')}. "
                "Raise unit_model.shift, or leave it out."
            )
        lowest = -HIGHEST_POWER if parameter in (*POVERTY, "median") else 0
        if settings.power is not None and settings.power < lowest:
            raise Unavailable(
                f"Under a negative power, the model gives y an infinite mean, so there is no {name_of(parameter)}. "
                "Set unit_model.power to 0 or more, or leave it out."
            )
        powers = (lowest, HIGHEST_POWER) if settings.power is None else (settings.power, settings.power)
        return cls(BOX_COX, shift, float(np.exp(np.log(y + shift).mean())), powers)

    def forward(self, y: Floats, power: Floats) -> Floats:
        """T(y). Under Box–Cox, the `power` is broadcast against y."""
        if self.name != BOX_COX:
            return y if self.name == "none" else np.log(y) if self.name == "log" else np.sqrt(y)
        return _box_cox(np.log((y + self.shift) / self.scale), power)

    def inverse(self, values: Floats, power: Floats) -> Floats:
        """y. A value beyond −1/λ has none, and gets the limit at that end: −shift if λ > 0, and infinity if λ < 0."""
        if self.name != BOX_COX:
            return values if self.name == "none" else np.exp(values) if self.name == "log" else np.square(values)
        power = _off_zero(power)
        y = np.maximum(values * power, -1)
        with np.errstate(divide="ignore"):
            np.log1p(y, out=y)
        y /= power
        np.exp(y, out=y)
        y *= self.scale
        y -= self.shift
        return y

    def best_powers(self, model: NestedError, y: Floats) -> Floats:
        """For each row of y, the λ with the highest restricted likelihood, by golden sections."""
        lowest, highest = self.powers
        if lowest == highest:
            return np.full(len(y), float(lowest))
        deviance = self._deviance(model, y)
        # `best` lies between the two ends, nearer to `near`. Each step tries its mirror image, and drops one end.
        near = np.full(len(y), float(lowest))
        far = np.full(len(y), float(highest))
        best = far + _GOLDEN * (near - far)
        least = deviance(best)
        while np.abs(far - near).max() > 10.0**-_DECIMALS / 2:
            tried = near + _GOLDEN * (far - near)
            found = deviance(tried)
            is_better = found < least
            near, far = np.where(is_better, [best, far], [tried, near])
            best = np.where(is_better, tried, best)
            least = np.minimum(found, least)
        return best.round(_DECIMALS)

    def better_power(self, model: NestedError, y: Floats, power: Floats) -> float | None:
        """Where the power in use was given or kept from being negative, another that A's y plainly prefer."""
        if self.name != BOX_COX or self.powers[0] < power[0] < self.powers[1]:
            return None
        best = replace(self, powers=(-HIGHEST_POWER, HIGHEST_POWER)).best_powers(model, y[None])
        deviance = self._deviance(model, y[None])
        is_plain = abs(best - power) > _OTHER_POWER and deviance(power) - deviance(best) > _BEYOND_CHANCE
        return float(best[0]) if is_plain else None

    def _deviance(self, model: NestedError, y: Floats) -> Callable[[Floats], Floats]:
        """Of each row of y, as a function of its λ.

        Each row is divided by its own geometric mean. The Jacobian is then 1, so the likelihoods can be compared.
        """
        logs = np.log(y + self.shift)
        logs -= logs.mean(axis=1, keepdims=True)
        return lambda power: model.deviance(_box_cox(logs, power[:, None]))

    def described(self, power: float) -> dict[str, float]:
        """For run.json."""
        return {"power": power, "shift": self.shift, "scale": self.scale} if self.name == BOX_COX else {}


def _off_zero(power: Floats) -> Floats:
    return np.where(power == 0, _NEARLY_ZERO, power)


def _box_cox(logs: Floats, power: Floats) -> Floats:
    power = _off_zero(power)
    return np.expm1(power * logs) / power


def _shift_for(y: Floats) -> float:
    """0 if every y is above 0. Otherwise it is rounded up to one digit, so that it does not tell the lowest y."""
    if y.min() > 0:
        return 0.0
    needed = float(_CLEARANCE * np.abs(y).mean() - y.min()) or 1.0
    step = 10.0 ** math.floor(math.log10(needed))
    return math.ceil(needed / step) * step


def _check_defined(y: Floats, name: str) -> None:
    if name != "none" and (outside := int((y <= 0 if name == "log" else y < 0).sum())):
        found, other = ("negative", "none") if y.min() < 0 else ("0", "sqrt")
        raise Unavailable(
            f"The {name} transform is undefined for {counted(outside, 'sampled unit')}; the lowest y is {found}. "
            f'Use unit_model.transform = "{other}".'
        )
