"""A study's rules for the quality classes, in words."""

import math

from saecore.base.errors import listed
from saecore.review.quality import whole_of_rate
from saecore.study.description import Description
from saecore.study.policy import departures
from saecore.study.settings import Settings

_RATES = "A rate is a mean or a ratio whose kind of y is a proportion, or whose unit is %."


def thresholds_in_words(settings: Settings) -> str:
    good, sufficient = (f"{100 * each:g}%" for each in (settings.quality.good, settings.quality.sufficient))
    return f"An estimate is good with an RRMSE below {good}, sufficient up to {sufficient}, and unreliable above."


def further_rules(settings: Settings) -> str:
    """What the policy adds to the thresholds of the RRMSE. Empty if nothing that applies to this study."""
    rules = settings.quality
    sentences = []
    if rules.limits_rates and not _has_idle_limits(settings):
        limits = {"good": rules.good_rmse, "sufficient": rules.sufficient_rmse}
        parts = [f"{name} up to {100 * each:g}" for name, each in limits.items() if each]
        sentences.append(f"By its RMSE in percentage points, a rate is also {' and '.join(parts)}.")
    if rules.counts_units:
        least = {"good": rules.good_n, "sufficient": rules.sufficient_n}
        parts = [f"{each:,} to be {name}" for name, each in least.items() if each]
        sentences.append(f"An estimate that is not exact needs a sample of {' and '.join(parts)}.")
    return " ".join(sentences)


def cautions(description: Description) -> list[str]:
    """Where the study's policy does less than it seems to."""
    found = []
    if all(_has_idle_limits(each.base) for each in description.variables.values() or [description]):
        found.append(f"The limits for rates do not apply to this study. {_RATES}")
    if own := departures(description):
        found.append(f"These keep rules of their own: {listed(own)}.")
    return found


def _has_idle_limits(settings: Settings) -> bool:
    """Whether there are limits for rates, and the estimates are none."""
    return settings.quality.limits_rates and math.isnan(whole_of_rate(settings))
