"""What every kind of working model takes and gives, and the scaling that they share."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from saecore.base.arrays import Bools, Floats, Ints
from saecore.base.concise import Concise
from saecore.base.errors import Notice, Unavailable, counted, listed
from saecore.data.matrices import Matrix, independent_columns


@dataclass(frozen=True)
class Training(Concise):
    """The units that a model is fitted on. `x` starts with the intercept; `weight` is None for an unweighted fit."""

    x: Matrix
    y: Floats
    weight: Floats | None
    domain: Ints
    domains: int
    psu: Ints | None = None

    def __len__(self) -> int:
        return len(self.y)

    def only(self, which: Bools) -> "Training":
        weight = None if self.weight is None else self.weight[which]
        x = Matrix(self.x.values[which], self.x.names)
        psu = None if self.psu is None else self.psu[which]
        return Training(x, self.y[which], weight, self.domain[which], self.domains, psu)

    @property
    def drawn_as(self) -> Ints:
        """A number for what was drawn: each unit's PSU, or the unit itself."""
        return np.arange(len(self)) if self.psu is None else self.psu

    @property
    def relative_weight(self) -> Floats:
        """The weights scaled to a mean of 1."""
        return np.ones(len(self)) if self.weight is None else self.weight / self.weight.mean()


@dataclass(frozen=True)
class FittedModel(Concise):
    """A fitted model. `predict` takes rows of x, with the columns of the training data, and their domains.

    `left_out` replaces the predictions of the training units, in a model that would otherwise return their own y.
    """

    predict: Callable[[Floats, Ints], Floats]
    parameters: Mapping[str, Any]
    notices: tuple[Notice, ...] = ()
    left_out: Floats | None = None


@dataclass(frozen=True)
class Basis(Concise):
    """Orthonormal columns `values` = x @ `rotation` that span x. Fits use them, so the units of x do not matter."""

    values: Floats
    rotation: Floats
    kept: Ints
    names: tuple[str, ...]
    notices: tuple[Notice, ...]

    def named(self, coefficients: Floats) -> dict[str, float]:
        """Coefficients of x by name, without the redundant columns."""
        return {self.names[each]: float(coefficients[each]) for each in self.kept}


def constant_columns(training: Training) -> tuple[Notice, ...]:
    """The warning of a model that takes no linear combinations, and so drops only the columns that never vary."""
    spreads = np.ptp(training.x.values, axis=0)
    names = [name for name, spread in zip(training.x.names[1:], spreads[1:], strict=True) if spread == 0]
    if not names:
        return ()
    return (Notice("redundant-column", f"Dropped from the working model, as constant: {listed(names)}."),)


def basis_of(x: Matrix, model: str) -> Basis:
    """Drop the redundant columns and orthonormalise the rest. Unavailable unless units outnumber the columns."""
    kept, notices = independent_columns(x, model)
    if len(x.values) <= len(kept):
        raise Unavailable(
            f"The {model} has {counted(len(x.names), 'coefficient')} and only {counted(len(x.values), 'unit')} "
            "to fit on. It needs more units than coefficients: remove some terms."
        )
    length = np.linalg.norm(x.values[:, kept], axis=0)
    values, triangle = np.linalg.qr(x.values[:, kept] / length)
    rotation = np.zeros((len(x.names), len(kept)))
    rotation[kept] = np.linalg.inv(triangle) / length[:, None]
    return Basis(values, rotation, kept, x.names, notices)
