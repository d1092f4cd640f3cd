"""Reading a table's columns in their roles, while gathering every problem and warning."""

import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from saecore.base.arrays import Floats, Ints
from saecore.base.errors import InputError, Notice, Problem
from saecore.data.linking.crossing import as_cells, crossed
from saecore.data.linking.ordering import one_per_group
from saecore.data.population import Categories, categories
from saecore.data.reading.names import plain_code
from saecore.data.reading.numbers import MISSING, Numbers, flags, matches
from saecore.data.reading.table import EXACT_WHOLE_NUMBERS, Table
from saecore.study.fields import classification_name, columns_of
from saecore.study.file_settings import MEASURES, FileSettings

_CODE_KEYS = ("id", "domain", "region", "stratum", "psu", "period", "label", "neighbour", "other_period")
_NUMBER_KEYS = (
    "truth",
    "y",
    "denominator",
    "weight",
    "value",
    "estimate",
    *MEASURES,
    "n",
    "size",
    "noisy",
    "noisy_variance",
    "covariance",
)


@dataclass
class Findings:
    """The problems and warnings met so far, so that they can be reported together."""

    problems: list[Problem] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Keep the problems of a step that fails, and go on."""
        try:
            yield
        except InputError as error:
            self.problems.extend(error.problems)

    def stop_if_any(self) -> None:
        if self.problems:
            raise InputError(*dict.fromkeys(self.problems))


class RoleTable:
    """A table with its role. `names` holds the column of each key that the study gives, such as `id` or `weight`.

    `crossing` has the domain's columns. If they are several, the table gains one with their joined codes, which
    `names` gives for the domain. `aggregates` has the columns of each coarser classification.
    """

    def __init__(self, role: str, table: Table, settings: FileSettings, findings: Findings) -> None:
        self.role = role
        self.table = table
        self.findings = findings
        self.names: dict[str, str] = {}
        self.categorical: set[str] = set()
        self.crossing = self._found(getattr(settings, "domain", None), "domain")
        self.aggregates = [self._found(each, "aggregates") for each in getattr(settings, "aggregates", ())]
        self.categorical.update(self.crossing, *self.aggregates)
        if self.crossing:
            self.names["domain"] = self._crossed() if len(self.crossing) > 1 else self.crossing[0]
        for key in (*_CODE_KEYS, *_NUMBER_KEYS):
            if key != "domain" and (wanted := getattr(settings, key, None)):
                with findings.gathering():
                    self.names[key] = table.find(wanted, f"{role}.{key}")
        for wanted in getattr(settings, "categorical", ()):
            with findings.gathering():
                self.categorical.add(table.find(wanted, f"{role}.categorical"))
        quantities = [key for key in ("id", *_NUMBER_KEYS) if key in self.names]
        for first, second in combinations(quantities, 2):
            if (column := self.names[first]) == self.names[second]:
                message = f"{table.name}: {role}.{first} and {role}.{second} both name {column!r}. Change one of them."
                findings.problems.append(Problem(message, table.name, column))
        self.categorical |= {self.names[key] for key in _CODE_KEYS if key in self.names}

    def _found(self, classification: str | tuple[str, ...] | None, key: str) -> tuple[str, ...]:
        found = []
        for wanted in columns_of(classification):
            with self.findings.gathering():
                found.append(self.table.find(wanted, f"{self.role}.{key}"))
        return tuple(dict.fromkeys(found))

    def _crossed(self) -> str:
        """Add the column of the crossed codes, and give its name."""
        table = self.table
        name = classification_name(self.crossing)
        codes = crossed([encoded(table.text(each)) for each in self.crossing])
        if name in table.cells:
            message = f"{table.name} has a column named {name!r}, as the crossing of the domains is. Rename it."
            self.findings.problems.append(Problem(message, table.name, name))
        if len(set(codes.levels)) < len(codes.levels):
            message = f"{table.name}: two codes of {name} differ only in the spaces around a slash. Spell them alike."
            self.findings.problems.append(Problem(message, table.name, self.crossing[0]))
        self.table = replace(table, cells={**table.cells, name: as_cells(codes)})
        return name

    def with_column(self, key: str, column: str) -> "RoleTable":
        """The same table with another column under `key`, such as one of those that the domain crosses."""
        other = copy(self)
        other.names = {**self.names, key: column}
        other.crossing = (column,) if key == "domain" else self.crossing
        return other

    def refuse(self, key: str, rows: Ints, found: str, advice: str, show: bool = False) -> None:
        """Note a problem if there are offending rows. `show` adds the first few of their cells."""
        if len(rows):
            found += f" ({self.table.examples(self.names[key], rows)})" if show else ""
            self.findings.problems.append(self.table.problem(self.names[key], rows, found, advice))

    def warn(self, code: str, key: str, rows: Ints, found: str, consequence: str) -> None:
        if len(rows):
            self.findings.notices.append(self.table.notice(code, self.names[key], rows, found, consequence))

    def text(self, key: str, required: bool = True) -> pa.ChunkedArray:
        """A column of ids or codes, none of which has lost digits on its way through a spreadsheet."""
        column = self.names[key]
        cells = self.table.cells[column]
        text = self.table.text(column)
        if required:
            self.refuse(key, np.flatnonzero(self.table.empty(column)), f"the {key} is empty", "Fill it in.")
        if pa.types.is_floating(cells.type) or column in self.table.stored:
            exact = 2.0**24 if cells.type == pa.float32() else EXACT_WHOLE_NUMBERS
            rounded = np.abs(self.table.number_cells(column)) >= (1e15 if self.table.detected.sheet else exact)
        elif (rounded := flags(pc.match_substring(text, "+"))).any():
            rounded = matches(text, r"^\d(?:[.,]\d+)?[eE]\+(?:1[1-9]|[2-9]\d)$")
        advice = "Export the column again from its origin, as text."
        self.refuse(key, np.flatnonzero(rounded), "long codes were rounded by being stored as numbers", advice)
        return text

    def codes(self, key: str, required: bool = True) -> Categories:
        column = self.names[key]
        if key == "domain" and len(self.crossing) > 1:
            return crossed([self.with_column(key, each).codes(key, required) for each in self.crossing])
        codes = encoded(self.text(key, required))
        if key in ("domain", "region", "code", "stratum", "psu"):
            self.findings.notices += missing_as_codes(self.table, column, codes)
        if key in ("domain", "region", "code", "stratum"):
            self.findings.notices += near_twins(self.table, column, codes)
            if self.table.holds_numbers(column):
                rows = np.flatnonzero(np.modf(self.table.number_cells(column))[0] > 0)
                consequence = "A number cannot tell 1.1 from 1.10: if both are codes, store the column as text."
                self.warn("codes-as-numbers", key, rows, "codes with a point are stored as numbers", consequence)
        return codes

    def optional_codes(self, key: str) -> Categories | None:
        return self.codes(key) if key in self.names else None

    def numbers(self, key: str, if_missing: str = "") -> Floats:
        """A column of numbers. Missing values are NaN, or a problem if there is advice for them in `if_missing`."""
        read = settled(self.table, self.names[key], self.role, self.categorical, self.findings)
        advice = f"Correct them, or list them in {self.role}.missing if they stand for a missing value."
        if self.table.options.decimal:
            advice += f" The decimal mark is set to {self.table.options.decimal!r}."
        self.refuse(key, np.flatnonzero(read.unreadable), "the values are not numbers", advice, show=True)
        if if_missing:
            self.refuse(key, np.flatnonzero(np.isnan(read.values) & ~read.unreadable), "no value", if_missing)
        return read.values


def settled(table: Table, column: str, role: str, codes: set[str], findings: Findings) -> Numbers:
    """A column's numbers. Where all could be read two ways, as 1,234 can, the file's other columns decide."""
    read = table.numbers(column)
    rows = np.flatnonzero(read.ambiguous)
    if not len(rows):
        return read
    mark = table.common_mark(without=codes)
    separator = table.detected.separator
    written = "," if matches(table.text(column).take(rows), ",").any() else "."
    found = f"{written!r} could separate decimals or thousands"
    advice = f'set {role}.decimal to "." or ","'
    if not mark and (written == "," or separator == ";"):
        found += f" ({table.examples(column, rows)})"
        findings.problems.append(table.problem(column, rows, found, f"To name the decimal mark, {advice}."))
    elif (mark or ".") != written or (written == "." and separator != "," and (not mark or separator == ";")):
        consequence = f"The decimal mark was taken to be {mark or '.'!r}. If it is not, {advice}."
        findings.notices.append(table.notice("decimal-mark", column, rows, found, consequence))
    return table.numbers(column, mark or ".")


def near_twins(table: Table, column: str, codes: Categories) -> list[Notice]:
    """A warning about the rows whose code is probably another code, mistyped."""
    plain = categories([plain_code(each) for each in codes.levels])
    if len(plain.levels) == len(codes.levels):
        return []
    rows = np.flatnonzero(codes.index >= 0)
    _, odd = one_per_group(plain.index[codes.index[rows]], codes.index[rows], len(plain.levels))
    found = "the code differs from a commoner one only in case, spaces, a full stop, leading zeros or a final .0"
    return [table.notice("similar-codes", column, rows[odd], found, "The two were kept apart.")]


def missing_as_codes(table: Table, column: str, codes: Categories) -> list[Notice]:
    """A warning about codes such as NA, which R writes for an empty cell. Among two-letter codes, NA is one of them."""
    two_letters = all(len(each) == 2 and each.isalpha() for each in codes.levels)
    markers = set(MISSING) - ({"none", "na"} if two_letters else {"none"})
    suspect = [place for place, each in enumerate(codes.levels) if each.lower() in markers]
    if not suspect:
        return []
    found = "a code that often stands for a missing value, such as NA or a full stop,"
    consequence = "It was kept as a code of its own. If the value is missing, fill it in."
    return [table.notice("missing-as-code", column, np.flatnonzero(np.isin(codes.index, suspect)), found, consequence)]


def encoded(text: pa.ChunkedArray) -> Categories:
    """Codes numbered in the order of the file, with -1 for an empty cell. Composed and decomposed accents are one."""
    distinct = pc.unique(text).drop_null()
    index = pc.fill_null(pc.index_in(text, distinct), -1).to_numpy()
    levels: dict[str, int] = {}
    merged = [levels.setdefault(unicodedata.normalize("NFC", each), len(levels)) for each in distinct.to_pylist()]
    return Categories(np.array([*merged, -1], dtype=np.intp)[index], tuple(levels))
