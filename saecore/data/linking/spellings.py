"""The ways in which files spell a month, a quarter, a year or a date."""

import calendar
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

_YEAR = r"(?P<year>(?:19|20|21)\d\d)"
_GAP = r"[-_/. ]?"
_PARTS = (
    (12, _YEAR),
    (6, rf"{_YEAR}{_GAP}[hs](?P<part>[12])"),
    (6, rf"[hs](?P<part>[12]){_GAP}{_YEAR}"),
    (3, rf"{_YEAR}{_GAP}[qkt]0?(?P<part>[1-4])"),
    (3, rf"[qkt](?P<part>[1-4]){_GAP}{_YEAR}"),
    (3, rf"(?P<part>[1-4])[qkt]{_GAP}{_YEAR}"),
    (1, rf"{_YEAR}(?:{_GAP}m|[-_/ ]|\.(?=\d\d))(?P<part>\d\d?)"),  # 2024.1 may be 2024.10 from a number cell.
    (1, rf"{_YEAR}(?P<part>\d\d)"),
    (1, rf"m?(?P<part>\d\d?)[-_/. ]{_YEAR}"),
)
_TIME = r"(?:[t ]0?0:00(?::00(?:\.0+)?)?z?)?"
_YEAR_FIRST = (rf"{_YEAR}[-/.](\d\d?)[-/.](\d\d?){_TIME}", rf"{_YEAR}(\d\d)(\d\d)")
_YEAR_LAST = rf"(\d\d?)([-/.]) ?(\d\d?)[-/.] ?{_YEAR}{_TIME}"
_MONTHS = "january february march april may june july august september october november december"


@dataclass(frozen=True, order=True)
class Span:
    """A stretch of time, which sorts by its start. A period that is only a name has no `months` and sorts by name."""

    start: date
    months: float = 0
    name: tuple[str, ...] = ()
    label: str = ""

    def __str__(self) -> str:
        return self.label


_DAY = 1 / 31
_SPREADSHEET_EPOCH = date(1899, 12, 30)


def spans_of(spellings: Sequence[str]) -> list[Span]:
    """The span of each spelling in one column. ValueError if its dates could be read day first or month first."""
    spellings = [re.sub(r"^(\d+)[.,]0+$", r"\1", each) for each in spellings]
    if all(re.fullmatch(r"[345]\d{4}", each) for each in spellings):
        days = [_SPREADSHEET_EPOCH + timedelta(int(each)) for each in spellings]
        spellings = [str(day) for day in days] if all(map(_bounds_month, days)) else spellings
    day_first = _day_first(spellings)
    return [_span(each, day_first) or _named(each) for each in spellings]


def common_spans(by_file: Mapping[str, list[Span]]) -> dict[str, list[Span]]:
    """Let a date stand for its month, quarter or year, where another file has those and no two dates fall in one.

    If every file has dates, and all are the first or all the last of their month, they stand for months.
    """
    lengths = {span.months for spans in by_file.values() for span in spans if span.months >= 1}
    result = {}
    for role, spans in by_file.items():
        days = {span.start for span in spans if span.months == _DAY}
        months = int(min(lengths)) if lengths else 1
        fits = len({_containing(day, months) for day in days}) == len(days)
        if fits and (lengths or _mark_months(by_file)):
            spans = [_containing(span.start, months) if span.months == _DAY else span for span in spans]
        result[role] = spans
    return result


def _mark_months(by_file: Mapping[str, list[Span]]) -> bool:
    days = [span.start for spans in by_file.values() for span in spans if span.months == _DAY]
    return all(map(_bounds_month, days)) and all(
        len({span.start.day == 1 for span in spans}) <= 1 for spans in by_file.values()
    )


def _bounds_month(day: date) -> bool:
    return day.day in (1, calendar.monthrange(day.year, day.month)[1])


def _containing(day: date, months: int) -> Span:
    part = (day.month - 1) // months + 1
    suffix = {1: f"-{part:02}", 3: f"-Q{part}", 6: f"-H{part}", 12: ""}[months]
    return Span(date(day.year, (part - 1) * months + 1, 1), months, label=f"{day.year}{suffix}")


def _named(text: str) -> Span:
    """Runs of digits sort by value, so that wave 2 comes before wave 10."""
    label = (text.lstrip("0") or "0") if text.isdecimal() else text
    parts = tuple(part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", label))
    return Span(date.max, name=parts, label=label)


def _span(spelling: str, day_first: bool) -> Span | None:
    text = _months_as_numbers(spelling.casefold())
    try:
        for months, pattern in _PARTS:
            if found := re.fullmatch(pattern, text):
                part = int(found.groupdict().get("part", 1))
                return _containing(date(int(found["year"]), (part - 1) * months + 1, 1), months)
        if found := re.fullmatch(_YEAR_FIRST[0], text) or re.fullmatch(_YEAR_FIRST[1], text):
            return _day(found[1], found[2], found[3])
        if found := re.fullmatch(_YEAR_LAST, text):
            return _day(found[4], *((found[3], found[1]) if day_first else (found[1], found[3])))
    except ValueError:
        pass
    return None


def _day(year: str, month: str, day: str) -> Span:
    start = date(int(year), int(month), int(day))
    return Span(start, _DAY, label=start.isoformat())


def _months_as_numbers(text: str) -> str:
    """`jan 2024` as 2024-1, and `5 january 2024` as 2024-1-5. Excel's `jan-24` is taken to be in this century."""
    word = re.search(r"[a-z]{3,}", text)
    month = next((n for n, name in enumerate(_MONTHS.split(), 1) if word and name.startswith(word[0])), 0)
    numbers = sorted(re.findall(r"\d+", text), key=len, reverse=True)
    if not month or len(re.findall(r"[a-z]+", text)) > 1 or len(numbers) not in (1, 2):
        return text
    if re.fullmatch(r"[a-z]+-[0-6]\d", text):
        return f"20{numbers[0]}-{month}"
    return "-".join([numbers[0], str(month), *numbers[1:]])


def _day_first(spellings: Sequence[str]) -> bool:
    """Whether 01/02/2024 is in February. A part above 12, points, or a constant 1 beside a changing part decide."""
    dates = [found for each in spellings if (found := re.fullmatch(_YEAR_LAST, each.casefold()))]
    first, second = ({int(found[part]) for found in dates} for part in (1, 3))
    if all(int(found[1]) == int(found[3]) for found in dates) or max(first) > 12:
        return True
    if max(second) > 12:
        return False
    if all(found[2] == "." for found in dates):
        return True
    if (first == {1} and len(second) > 1) or (second == {1} and len(first) > 1):
        return first == {1}
    raise ValueError(f"in dates such as {dates[-1][0]}, the day could come first or second. Write them as 2024-01-31.")
