"""Auxiliary columns, parsed when they are first asked for."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from saecore.base import limits
from saecore.base.arrays import Bools, Ints
from saecore.base.errors import InputError, Notice, Problem
from saecore.data.linking.columns import Findings, RoleTable, encoded, missing_as_codes, near_twins, settled
from saecore.data.linking.ordering import Selection
from saecore.data.population import Categories, Column
from saecore.data.reading.marked import annotated_numbers
from saecore.data.reading.names import matching_name
from saecore.data.reading.numbers import Numbers, flags, has_leading_zeros, matches

_AMOUNT = r"^(?:\p{Sc} ?)?-?\d[\d.,\pZ]*(?:%|\p{Sc})?$"
_FEW_CODES = 10


class AuxiliaryColumns:
    """A file's columns other than those of the keys `without`. A column is of one kind in every period.

    Only the rows marked `used` must be complete. `notices` holds the warnings about each column read so far.
    """

    def __init__(self, file: RoleTable, without: Collection[str], used: Bools) -> None:
        self.hidden = {file.names[key]: key for key in without if key in file.names}
        for key in ("domain", "region", "stratum"):
            if key in file.names and key not in without and self.hidden.get(file.names[key]) != "truth":
                self.hidden.pop(file.names[key], None)
        if len(file.crossing) > 1:
            self.hidden[file.names["domain"]] = "domain"
        table = file.table
        self.table = replace(
            table,
            cells={name: cells for name, cells in table.cells.items() if name not in self.hidden},
            stored={name: values for name, values in table.stored.items() if name not in self.hidden},
        )
        self.role = file.role
        self.categorical = file.categorical
        self.used = used
        self.notices: dict[str, tuple[Notice, ...]] = {}
        self._parsed: dict[str, Column] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_parsed": {}}

    def parsed(self, name: str, keep: bool = True) -> Column:
        """A column over every row of the file. `keep` holds it for the other periods."""
        if name in self._parsed:
            return self._parsed[name]
        findings = Findings()
        column = self._parse(name, findings)
        findings.stop_if_any()
        self.notices[name] = tuple(findings.notices)
        if keep:
            self._parsed[name] = column
        return column

    def _parse(self, name: str, findings: Findings) -> Column:
        if name in self.categorical:
            return self._codes(name, findings)
        about_numbers = Findings()
        read = settled(self.table, name, self.role, self.categorical, about_numbers)
        if self.role != "totals" and self._holds_codes(name, read, findings):
            return self._codes(name, findings)
        findings.problems += about_numbers.problems
        findings.notices += about_numbers.notices
        if len(rows := self._among_used(read.unreadable)):
            found = f"text among the numbers ({self.table.examples(name, rows)})"
            codes = f", or list the column in {self.role}.categorical if it holds codes"
            advice = f"Correct it{codes if self.role in ('frame', 'areas') else ''}."
            findings.problems.append(self.table.problem(name, rows, found, advice))
        self._require_numbers(name, np.isnan(read.values) & ~read.unreadable, findings)
        return read.values

    def _holds_codes(self, name: str, read: Numbers, findings: Findings) -> bool:
        """Whether a column is mostly text, has a value label for every value, or keeps leading zeros."""
        readable = int(np.isfinite(read.values).sum())
        if read.unreadable.sum() > readable:
            self._refuse_flags(name, findings)
            findings.notices += self._amounts_as_codes(name)
            return True
        labels = self.table.labels.get(name)
        if not labels and (read.unreadable.any() or self.table.holds_numbers(name)):
            return False
        text = self.table.text(name)
        if labels:
            return set(pc.unique(text).drop_null()[: len(labels) + 1].to_pylist()) <= set(labels)
        if not has_leading_zeros(text):
            return False
        few = pc.count_distinct(text).as_py() <= limits.CATEGORIES
        taken = "codes, one indicator each" if few else "numbers, as they are too many for codes"
        message = f"{self.table.name}, column {name!r}: the values have leading zeros, and were read as {taken}."
        findings.notices.append(Notice("padded-numbers", message, file=self.table.name))
        return few

    def _refuse_flags(self, name: str, findings: Findings) -> None:
        """Numbers with a flag beside most of them, as in `23 p`, must not become indicators."""
        if len(rows := self._among_used(annotated_numbers(self.table.text(name)))):
            found = f"flags or words beside the numbers ({self.table.examples(name, rows)})"
            advice = f"Remove them, or list the column in {self.role}.categorical if it holds codes."
            raise InputError(*findings.problems, self.table.problem(name, rows, found, advice))

    def _amounts_as_codes(self, name: str) -> list[Notice]:
        """A warning where the codes are mostly amounts, as in a column of 12% or €40, or with many a `<5`."""
        distinct = pa.chunked_array([pc.unique(self.table.text(name)).drop_null()])
        if matches(distinct, _AMOUNT).sum() <= max(_FEW_CODES, len(distinct) / 2):
            return []
        message = (
            f"{self.table.name}, column {name!r}: the values look like amounts, but most hold a sign or a word, so "
            f"they were read as {len(distinct):,} codes. Write them as plain numbers, or list the column in "
            f"{self.role}.categorical."
        )
        return [Notice("amounts-as-codes", message, file=self.table.name)]

    def _codes(self, name: str, findings: Findings) -> Categories:
        text = self.table.text(name)
        declared = flags(pc.is_in(text, pa.array(self.table.options.missing, pa.string())))
        self._require(name, self.table.empty(name) | declared, findings)
        count = pc.count_distinct(text.filter(pa.array(self.used))).as_py()
        if count > limits.CATEGORIES:
            message = (
                f"{self.table.name}, column {name!r}: {count:,} different codes are too many for a term; the limit is "
                f"{limits.CATEGORIES}. Group them, or choose another column."
            )
            raise InputError(*findings.problems, Problem(message, self.table.name, name))
        codes = encoded(text)
        findings.notices += near_twins(self.table, name, codes) + missing_as_codes(self.table, name, codes)
        return codes

    def _require_numbers(self, name: str, missing: Bools, findings: Findings) -> None:
        self._require(name, missing, findings)

    def _require(self, name: str, missing: Bools, findings: Findings) -> None:
        if len(rows := self._among_used(missing)):
            advice = "An auxiliary variable must be complete: fill in the values, or choose another column."
            findings.problems.append(self.table.problem(name, rows, "no value", advice))

    def _among_used(self, chosen: Bools) -> Ints:
        return np.flatnonzero(chosen & self.used)


class LazyVariables(Mapping[str, Any]):
    """The auxiliary columns of one period's units. Names match whatever their case, and only a lookup parses."""

    def __init__(self, columns: AuxiliaryColumns, selection: Selection) -> None:
        self.columns = columns
        self.selection = selection
        self._taken: dict[str, Column] = {}

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns.table.cells)

    def __len__(self) -> int:
        return len(self.columns.table.cells)

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and self.header(name) is not None

    def __getitem__(self, name: str) -> Any:
        header = self.header(name)
        if header is None:
            raise KeyError(name)
        if header not in self._taken:
            rows = self.selection.rows
            column = self.columns.parsed(header, keep=len(rows) < self.columns.used.sum())
            self._taken[header] = self.selection.numbered(column) if isinstance(column, Categories) else column[rows]
        return self._taken[header]

    @property
    def nbytes(self) -> int:
        return self.columns.table.nbytes + 8 * len(self.selection.rows) * (2 + len(self._taken))

    def header(self, name: str) -> str | None:
        """The column's name as the file spells it."""
        return None if name in self.columns.hidden else matching_name(name, self.columns.table.cells)
