"""How many columns a calibration may have, once each term of codes has become one column a level."""

import math

from saecore.base import limits
from saecore.base.errors import InputError, counted


def check_width(columns: int, domains: int, systems: int) -> None:
    """Refuse a calibration that cannot be solved in reasonable time or memory.

    `systems` is the number of domains or regions in which the totals are met, each by equations of its own.
    """
    for_time = math.cbrt(limits.CALIBRATION_WORK / systems)
    for_memory = math.sqrt(limits.CALIBRATION_CELLS / domains)
    most = int(min(for_time, for_memory))
    if columns <= most:
        return
    advice = "Group the levels, or calibrate on fewer terms."
    if for_time < columns <= for_memory:
        advice = "Group the levels, calibrate on fewer terms, or meet the totals over wider areas."
    raise InputError(
        f"The calibration has {columns:,} columns, since a term of codes takes one for each level. "
        f"With {counted(domains, 'domain')}, the limit is {most:,}. {advice}"
    )
