"""Rounding figures to the precision that they have, or to fixed digits."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_UP, Context, Decimal

from saecore.base.errors import counted
from saecore.study.policy_settings import PublicationSettings

_STEPS_IN_RMSE = 2
"""A step of at most RMSE/2 adds a variance of at most RMSE²/48, which raises the RMSE by 1%."""
_DIGITS_WITHOUT_RMSE = 3
_DIGITS_OF_EXACT = 6
"""Or more, so as to keep a whole number."""
_DIGITS_OF_ERROR = 2
_TRUSTED_DIGITS = 15
"""Beyond them lies a float's noise, by which 100 × 0.0145 would fall short of 1.45."""
_ANY_FLOAT = Context(prec=700)
NOT_ADDITIVE = "Each figure is rounded on its own, so rounded figures need not add up exactly to their totals."


def decimals_of(estimate: float, rmse: float, rule: PublicationSettings) -> int:
    """The decimal places that an estimate keeps. -3 rounds it to thousands."""
    if rule.digits is not None:
        return rule.digits if rule.rounding == "decimals" else _for_significant(estimate, rule.digits)
    if rmse > 0 and math.isfinite(rmse):
        return -_decimal(rmse / _STEPS_IN_RMSE).adjusted()
    if rmse == 0:
        return 0 if float(estimate).is_integer() else max(0, _for_significant(estimate, _DIGITS_OF_EXACT))
    return _for_significant(estimate, _DIGITS_WITHOUT_RMSE)


def rounded_figures(estimate: float, rmse: float, low: float, high: float, rule: PublicationSettings) -> list[str]:
    """As text, with their trailing zeros. Halves go away from 0, and the interval is rounded outwards."""
    if not math.isfinite(estimate):
        return ["", "", "", ""]
    decimals = decimals_of(estimate, rmse, rule)
    down, up = (ROUND_HALF_UP, ROUND_HALF_UP) if rmse == 0 else (ROUND_FLOOR, ROUND_CEILING)
    return [
        _rounded(estimate, decimals),
        rounded_error(rmse),
        _rounded(low, decimals, down),
        _rounded(high, decimals, up),
    ]


def rounded_error(error: float) -> str:
    return _rounded(error, _for_significant(error, _DIGITS_OF_ERROR)) if math.isfinite(error) else ""


def rule_in_words(rule: PublicationSettings) -> str:
    if rule.digits is None:
        return "Each estimate is rounded to the largest power of ten that is at most half its RMSE."
    if rule.rounding == "significant":
        return f"Estimates are rounded to {counted(rule.digits, 'significant digit')}."
    if rule.digits > 0:
        return f"Estimates are rounded to {counted(rule.digits, 'decimal place')}."
    return f"Estimates are rounded to the nearest {f'{10**-rule.digits:,}' if rule.digits else 'whole number'}."


def _for_significant(value: float, digits: int) -> int:
    """Of the value once rounded, since 99.96 to three digits is 100."""
    leading = Context(prec=digits, rounding=ROUND_HALF_UP).plus(_decimal(value)).adjusted()
    return digits - 1 - leading if value else 0


def _rounded(value: float, decimals: int, direction: str = ROUND_HALF_UP) -> str:
    if not math.isfinite(value):
        return ""
    return f"{_decimal(value).quantize(Decimal(1).scaleb(-decimals), direction, _ANY_FLOAT):zf}"


def _decimal(value: float) -> Decimal:
    return Decimal(f"{value:.{_TRUSTED_DIGITS}g}")
