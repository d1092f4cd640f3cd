"""What each parameter is: how it follows from the units' y, and how its domains combine."""

from typing import Literal

Parameter = Literal["total", "mean", "ratio", "poverty_rate", "poverty_gap", "median", "gini"]

POVERTY = ("poverty_rate", "poverty_gap")
"""Means of a value that is derived from y and the poverty line. They are estimated and combined as any mean is."""
OF_DISTRIBUTION = ("median", "gini")
"""They rest on the order of a domain's y. No sum over units gives them, and no sum of domains an aggregate's."""
NON_LINEAR = (*POVERTY, *OF_DISTRIBUTION)

AT_RISK_SHARE = 0.6
"""The poverty line as a share of the median, unless the study gives another: as in the EU's at-risk-of-poverty rate."""

_NAMES = {"poverty_rate": "poverty rate", "poverty_gap": "poverty gap", "gini": "Gini coefficient"}


def name_of(parameter: str) -> str:
    """As it stands in a sentence."""
    return _NAMES.get(parameter, parameter)


def capitalised(parameter: str) -> str:
    return name_of(parameter).capitalize()


def is_mean(parameter: str) -> bool:
    """Whether it is a sum over the domain's units, divided by their number."""
    return parameter == "mean" or parameter in POVERTY


def is_per_unit(parameter: str) -> bool:
    """Whether it describes the domain's units whatever their number. Its area covariates are then means."""
    return is_mean(parameter) or parameter in OF_DISTRIBUTION


def adds_up(parameter: str) -> bool:
    """Whether an aggregate's figure follows from those of its domains."""
    return parameter not in OF_DISTRIBUTION


def has_unit_of_y(parameter: str) -> bool:
    """The poverty measures and the Gini coefficient are pure numbers, whatever y is measured in."""
    return parameter not in (*POVERTY, "gini")


def why_no_sum(parameter: str) -> str:
    return f"The {name_of(parameter)} of several domains does not follow from their own."
