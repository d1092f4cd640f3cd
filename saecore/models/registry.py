"""Every working model, in the order in which pages list them. docs/architecture.md says how to add one."""

from collections.abc import Callable
from dataclasses import dataclass

from saecore.base.arrays import Floats, is_binary
from saecore.base.registry import Registry
from saecore.models import coefficients
from saecore.models.cross_fitting import CROSS_FITS
from saecore.models.logistic_mixed import fit_logistic_mixed
from saecore.models.neighbours import fit_neighbours
from saecore.models.nested_error import fit_linear_mixed
from saecore.models.proportion import fit_logistic
from saecore.models.ratio import fit_ratio
from saecore.models.regression import fit_hurdle, fit_linear
from saecore.models.sandwich import Regression
from saecore.models.training import FittedModel, Training
from saecore.models.trees import BOOSTING_TREES, FOREST_TREES, fit_boosting, fit_forest


@dataclass(frozen=True, kw_only=True)
class ModelEntry:
    """One working model. The settings, the pages and the report know it by this alone."""

    name: str
    """The value of `working_model.kind`."""
    label: str
    words: str
    """For the report, between "y is predicted by" and "on x". It may name a setting, as in `{k}`."""
    fit: Callable[..., FittedModel]
    """A function of `Training`, and of the values of its `settings`."""
    settings: tuple[str, ...] = ()
    """The keys of `[working_model]` that this model alone reads."""
    suits: Callable[[Floats], bool] | None = None
    """Whether to offer it for a sample's y. By default it suits any."""
    every_level: bool = False
    """A column of codes keeps the indicator of its first level, or distances would depend on which level that is."""
    domain_effects: bool = False
    """ŷ holds a fitted effect of the unit's domain."""
    regressions: Callable[[Training], list[Regression]] | None = None
    """The fit as regressions, for its table of coefficients. None for a model that has no coefficients."""
    cross_fitted: bool = False
    """It is fitted once a fold (`cross_fitting.py`), and `fit` takes a `seed`. Pages fit it only when asked."""


_CORRECTING = (
    f"from scikit-learn, cross-fitted in {CROSS_FITS} folds so that no unit's prediction rests on its own y, and "
    "correcting a ratio model (a logistic one for a proportion),"
)


def _has_zeros_and_amounts(y: Floats) -> bool:
    return not is_binary(y) and y.min() == 0


WORKING_MODELS = Registry(
    "working model",
    [
        ModelEntry(
            name="linear",
            label="Linear",
            words="a linear regression",
            fit=fit_linear,
            regressions=coefficients.of_linear,
        ),
        ModelEntry(
            name="ratio",
            label="Ratio",
            words="a ratio model, a regression with a variance proportional to the unit's size,",
            fit=fit_ratio,
            regressions=coefficients.of_ratio,
            suits=lambda y: not is_binary(y),
        ),
        ModelEntry(
            name="logistic",
            label="Logistic",
            words="a logistic regression, with skewed variables on a logarithmic scale,",
            fit=fit_logistic,
            regressions=coefficients.of_logistic,
            suits=lambda y: bool(y.min() >= 0 and y.max() <= 1),
        ),
        ModelEntry(
            name="hurdle",
            label="Hurdle",
            words="a hurdle model, a logistic regression for y > 0 times a linear one for the positive values,",
            fit=fit_hurdle,
            regressions=coefficients.of_hurdle,
            suits=_has_zeros_and_amounts,
        ),
        ModelEntry(
            name="knn",
            label="Nearest neighbours",
            words="the inverse-distance mean of the {k} nearest other units, measured",
            fit=fit_neighbours,
            settings=("k",),
            every_level=True,
        ),
        ModelEntry(
            name="linear-mixed",
            label="Linear mixed",
            words="a linear mixed model with a random effect for each domain,",
            fit=fit_linear_mixed,
            regressions=coefficients.of_linear_mixed,
            domain_effects=True,
        ),
        ModelEntry(
            name="logistic-mixed",
            label="Logistic mixed",
            words="a logistic mixed model with a random effect for each domain,",
            fit=fit_logistic_mixed,
            regressions=coefficients.of_logistic_mixed,
            suits=is_binary,
            domain_effects=True,
        ),
        ModelEntry(
            name="forest",
            label="Random forest",
            words=f"a random forest of {FOREST_TREES} trees {_CORRECTING}",
            fit=fit_forest,
            every_level=True,
            cross_fitted=True,
        ),
        ModelEntry(
            name="boosting",
            label="Gradient boosting",
            words=f"gradient boosting with {BOOSTING_TREES} trees {_CORRECTING}",
            fit=fit_boosting,
            every_level=True,
            cross_fitted=True,
        ),
    ],
)
