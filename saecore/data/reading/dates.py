"""Dates in SAS, SPSS and Stata, which store a count of days, seconds or months and say so only in a display format."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from saecore.base.arrays import Floats
from saecore.data.reading.numbers import floats

_DAY = 86_400
_MILLISECOND = 0.001
_ORIGINS = {"sas": date(1960, 1, 1), "stata": date(1960, 1, 1), "spss": date(1582, 10, 14)}
_LEAP_SECONDS = (
    "1972-07 1973-01 1974-01 1975-01 1976-01 1977-01 1978-01 1979-01 1980-01 1981-07 1982-07 1983-07 1985-07 1988-01 "
    "1990-01 1991-01 1992-07 1993-07 1994-07 1996-01 1997-07 1999-01 2006-01 2009-01 2012-07 2015-07 2017-01"
)
"""The months before which a leap second was inserted. Stata's %tC counts them, and no other format does."""

_SPELLINGS: dict[str, Callable[[date], str]] = {
    "day": date.isoformat,
    "week of the year": lambda day: f"{day.year}w{(day.timetuple().tm_yday - 1) // 7 + 1}",
    "ISO week": lambda day: day.strftime("%G-W%V"),
    "week from Sunday": lambda day: day.strftime("%Y-W%U"),
    "week from Monday": lambda day: day.strftime("%Y-W%W"),
    "month": lambda day: f"{day.year}-{day.month:02}",
    "quarter": lambda day: f"{day.year}-Q{(day.month + 2) // 3}",
    "year": lambda day: str(day.year),
}


@dataclass(frozen=True)
class _Clock:
    """Numbers that count steps of so many `seconds` from the package's origin, and what the format `shows` of them."""

    seconds: float
    shows: str
    counts_leap_seconds: bool = False


@dataclass(frozen=True)
class _Count:
    """Stata's numbers that count periods from 1960, so many `in_a_year`."""

    in_a_year: int
    spelling: str


# The first pattern that fits a format's name decides. A format that shows a month alone keeps its year here.
_FORMATS: dict[str, dict[str, _Clock | _Count]] = {
    "sas": {
        r"DTMONYY|NLDATM(YM[LMNS]?|MN)": _Clock(1, "month"),
        r"DTYYQC|NLDATMYQ[LMS]?": _Clock(1, "quarter"),
        r"DTYEAR|NLDATMYR": _Clock(1, "year"),
        r"DTDATE|DTWKDATX|NLDATMDT|(B|E|IS)8601DN": _Clock(1, "day"),
        r"DATETIME|DATEAMPM|MDYAMPM|(B|E|IS)8601(D[TXZ]|LX)|NLDATM[A-Z]*|[A-Z]{3}DFDT": _Clock(1, "moment"),
        r"TIME|TIMEAMPM|HHMM|TOD|(B|E|IS)8601TM": _Clock(1, "time"),
        r"MONYY|YYMON|(MMYY|YYMM)[CDNPS]?|MONNAME|MONTH|NLDATE(YM[LMNS]?|MN)|[A-Z]{3}DFM[NY]": _Clock(_DAY, "month"),
        r"YYQR?[CDNPSZ]?|QTRR?|NLDATEYQ[LMS]?": _Clock(_DAY, "quarter"),
        r"YEAR|NLDATEYR": _Clock(_DAY, "year"),
        r"(YY)?WEEKV": _Clock(_DAY, "ISO week"),
        r"(YY)?WEEKU": _Clock(_DAY, "week from Sunday"),
        r"(YY)?WEEKW": _Clock(_DAY, "week from Monday"),
        r"DATE|(DDMMYY|MMDDYY|YYMMDD)[BCDNPS]?|(WEEK|WORD)DAT[EX]|(B|E|IS)8601DA|NLDATE[A-Z]*": _Clock(_DAY, "day"),
        r"DAY|WEEKDAY|DOWNAME|JULDAY|JULIAN|MINGUO|NENGO|[A-Z]{3}DF(DD|DE|DN|DWN|WDX|WKX)": _Clock(_DAY, "day"),
    },
    "spss": {
        r"DATETIME|YMDHMS": _Clock(1, "moment"),
        r"D?TIME": _Clock(1, "time"),
        r"[AEJS]?DATE": _Clock(1, "day"),
        r"WKYR": _Clock(1, "week of the year"),
        r"MOYR": _Clock(1, "month"),
        r"QYR": _Clock(1, "quarter"),
    },
    "stata": {
        r"%-?tcHH:MM(:SS)?": _Clock(_MILLISECOND, "time"),
        r"%-?tc.*": _Clock(_MILLISECOND, "moment"),
        r"%-?tC.*": _Clock(_MILLISECOND, "moment", counts_leap_seconds=True),
        r"%-?t?d.*": _Clock(_DAY, "day"),
        r"%-?tw.*": _Count(52, "{}w{}"),
        r"%-?tm.*": _Count(12, "{}-{:02}"),
        r"%-?tq.*": _Count(4, "{}-Q{}"),
        r"%-?th.*": _Count(2, "{}-H{}"),
    },
}


def as_dates(column: pa.ChunkedArray, package: str, display: str) -> pa.ChunkedArray | None:
    """A column of numbers as the dates or periods that its `display` format means, or None if it means none.

    OverflowError if a number lies outside the years 1 to 9999.
    """
    name = display if package == "stata" else re.sub(r"[\d.]*$", "", display.upper())
    meaning = next((each for pattern, each in _FORMATS[package].items() if re.fullmatch(pattern, name)), None)
    if meaning is None:
        return None
    counts = pc.unique(column).drop_null()
    if isinstance(meaning, _Count):
        spelled = pa.array([_counted_period(int(each), meaning) for each in counts.to_pylist()], pa.string())
    else:
        spelled = _clock_text(floats(counts), meaning, _ORIGINS[package])
    return pc.take(spelled, pc.index_in(column, counts))


def moment_text(moments: pa.Array | pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
    """Timestamps without a zone as text. Midnight is written as its date alone."""
    return pc.replace_substring_regex(moments.cast(pa.string()), r" 00:00:00(\.0+)?$", "")


def _counted_period(count: int, meaning: _Count) -> str:
    years, part = divmod(count, meaning.in_a_year)
    year = _ORIGINS["stata"].year + years
    if not date.min.year <= year <= date.max.year:
        raise OverflowError
    return meaning.spelling.format(year, part + 1)


def _clock_text(counts: Floats, clock: _Clock, origin: date) -> pa.Array:
    seconds = counts * clock.seconds
    if clock.counts_leap_seconds:
        seconds = seconds - _leap_seconds_within(seconds, origin)
    days, rest = np.divmod(seconds, _DAY)
    if not (((date.min - origin).days <= days) & (days <= (date.max - origin).days)).all():
        raise OverflowError
    dates = np.datetime64(origin) + days.astype("timedelta64[D]")
    if clock.shows in _SPELLINGS:
        distinct, places = np.unique(dates, return_inverse=True)
        return pa.array([_SPELLINGS[clock.shows](day) for day in distinct.tolist()], pa.string()).take(places)
    unit = "ms" if clock.seconds == _MILLISECOND else "us"
    steps = np.round(rest * (np.timedelta64(1, "s") / np.timedelta64(1, unit)))  # type: ignore[call-overload]
    moments = pa.array(dates + steps.astype(f"timedelta64[{unit}]")).cast(pa.timestamp("us"))
    return moment_text(moments) if clock.shows == "moment" else moments.cast(pa.time64("us")).cast(pa.string())


def _leap_seconds_within(seconds: Floats, origin: date) -> Floats:
    """How many of the seconds counted from the origin are leap seconds."""
    days = np.array([(date.fromisoformat(f"{month}-01") - origin).days for month in _LEAP_SECONDS.split()])
    starts = days * _DAY + np.arange(len(days))
    return np.searchsorted(starts, seconds, side="right").astype(float)
