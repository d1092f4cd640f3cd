"""Numbers as people read them, and users' text made safe for each place that would interpret it."""

import html
import math
import re
from datetime import UTC, datetime

from saecore.base.words import MISSING, number

_LONGEST_SHARE = 1e6
_SMALLEST_P = 0.001
"""A p-value is shown to three decimals."""

_PUNCTUATION = re.compile(r"[!-/:-@\[-`{-~]")
# Emoji, icons, arrows, dashes and bare links are found after backslashes are gone, so a word joiner must split them.
_REWRITTEN = re.compile(r":(?=[\w/+-]+:|//)|-(?=[->])|<(?=[-=])|[>~](?==)|(?<=www)\.|@", re.IGNORECASE)


def markdown(text: object) -> str:
    """Text that shows as typed in a heading, label, caption or alert."""
    split = _REWRITTEN.sub("\\g<0>\u2060", " ".join(str(text).splitlines()).strip())
    return _PUNCTUATION.sub(r"\\\g<0>", split)


def plain(text: object) -> str:
    """Text that shows as typed in a Plotly label or between HTML tags. It must not go into a `hovertemplate`."""
    return html.escape(str(text), quote=False)


def clock(time: datetime) -> str:
    """In UTC, to the minute."""
    return f"{time.astimezone(UTC):%Y-%m-%d %H:%M}"


def short(value: float) -> str:
    """A number for an axis: `250`, `10k`, `1.5M`."""
    for size, suffix in ((1e12, "T"), (1e9, "bn"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= size:
            return number(value / size, 3) + suffix
    return number(value, 3)


def fixed(value: float, decimals: int = 3) -> str:
    return f"{value:z,.{decimals}f}" if math.isfinite(value) else MISSING


def stated_p(value: float) -> str:
    """`p = 0.042`, or `p < 0.001`."""
    return f"p < {_SMALLEST_P}" if value < _SMALLEST_P else f"p = {fixed(value)}"


def signed(text: str, value: float) -> str:
    """A value's text, with a plus sign if the value is positive."""
    return f"+{text}" if value > 0 else text


def percent(share: float, decimals: int = 1) -> str:
    if not math.isfinite(share):
        return MISSING
    return f"{100 * share:,.{decimals}{'f' if abs(share) < _LONGEST_SHARE else 'e'}}%"
