"""The domains of a file, with their labels and the coarser classifications that hold them."""

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from saecore.base import limits
from saecore.base.arrays import Ints
from saecore.base.errors import InputError, Problem, listed
from saecore.data.linking.columns import RoleTable
from saecore.data.linking.crossing import as_part, crossed, crossed_code
from saecore.data.linking.ordering import Selection, one_per_group
from saecore.data.population import BETWEEN_CODES, DOMAIN, TOTAL, Categories, Domains
from saecore.study.fields import classification_name


class DomainColumns:
    """The domain, region, label and aggregating columns of a frame, a table of areas, or a sample without a frame."""

    def __init__(self, file: RoleTable) -> None:
        self.file = file
        name = file.table.name
        column = file.names["domain"]
        if (count := pc.count_distinct(file.table.cells[column]).as_py()) > limits.DOMAINS:
            message = f"{name}, column {column!r}: there are {count:,} domains; the limit is {limits.DOMAINS:,}."
            raise InputError(Problem(message, name, column))
        self.domain = file.codes("domain")
        self.region = file.optional_codes("region")
        self.label = file.codes("label", required=False) if "label" in file.names else None
        self.aggregates = self._aggregates()

    def _aggregates(self) -> dict[tuple[str, ...], Categories]:
        """The codes of each level that is not the region, by its columns."""
        file = self.file
        taken = {TOTAL, DOMAIN, *([self._region_level.casefold()] if self.region else [])}
        found = {}
        for columns in file.aggregates:
            if columns == (file.names.get("region"),):
                continue
            if (level := classification_name(columns)).casefold() in taken:
                message = (
                    f"{file.table.name}: {file.role}.aggregates lists {level!r}, but the results already have a level "
                    "of that name. Rename the column, or list it once."
                )
                file.findings.problems.append(Problem(message, file.table.name, columns[0]))
            taken.add(level.casefold())
            parts = [file.with_column("code", each).codes("code") for each in columns]
            found[columns] = crossed(parts) if len(parts) > 1 else parts[0]
        return found

    @property
    def _region_level(self) -> str:
        column = self.file.names["region"]
        return "region" if column in (TOTAL, DOMAIN) else column

    def domains(self, selection: Selection) -> tuple[Ints, Domains]:
        """The domain of each selected row, and the domains."""
        file = self.file
        domain = selection.numbered(self.domain)
        region = None
        coarser = {}
        labels = {}
        if self.region:
            of_units = selection.numbered(self.region)
            region = Categories(self._of_domains("region", domain, of_units.index, selection.rows), of_units.levels)
            coarser[self._region_level] = region
            labels[self._region_level] = self._value_labels((file.names["region"],), region.levels)
        for columns, codes in self.aggregates.items():
            level = classification_name(columns)
            coarser[level] = self._holding(columns, domain, selection.numbered(codes), selection.rows)
            labels[level] = self._value_labels(columns, coarser[level].levels)
        own = self._labels(domain, selection.rows)
        return domain.index, Domains(domain.levels, own, region, coarser, labels, file.crossing)

    def _of_domains(self, key: str, domain: Categories, value: Ints, rows: Ints) -> Ints:
        chosen, odd = one_per_group(domain.index, value, len(domain.levels))
        names = listed(domain.levels[each] for each in np.unique(domain.index[odd]))
        advice = f"Each domain has one {key}: correct these rows, or choose another column for {self.file.role}.{key}."
        self.file.refuse(key, rows[odd], f"the {key} differs from that of the rest of the domain ({names})", advice)
        return chosen

    def _holding(self, columns: tuple[str, ...], domain: Categories, of_units: Categories, rows: Ints) -> Categories:
        """Each domain's code in a coarser classification."""
        chosen, odd = one_per_group(domain.index, of_units.index, len(domain.levels))
        role = self.file.role
        names = listed(domain.levels[each] for each in np.unique(domain.index[odd]))
        advice = (
            f"An aggregate holds whole domains: correct these rows, take the column out of {role}.aggregates, or "
            f"add it to {role}.domain to cross the domains with it."
        )
        found = f"the code differs from that of the rest of the domain ({names})"
        self.file.with_column("code", classification_name(columns)).refuse("code", rows[odd], found, advice)
        return Categories(chosen, of_units.levels)

    def _value_labels(self, columns: tuple[str, ...], codes: tuple[str, ...]) -> tuple[str, ...]:
        """The labels that an SPSS, Stata or SAS file holds for the codes, or else the codes."""
        given = [self.file.table.labels.get(each, {}) for each in columns]
        if len(columns) == 1:
            return tuple(given[0].get(code) or code for code in codes)
        return tuple(
            crossed_code([labels.get(part) or part for labels, part in zip(given, parts, strict=True)])
            for parts in (code.split(BETWEEN_CODES) for code in codes)
        )

    def _labels(self, domain: Categories, rows: Ints) -> tuple[str, ...]:
        """The label column, or else the value labels. A label that two domains share is shown with the code."""
        labels = list(self._value_labels(self.file.crossing, domain.levels))
        if self.label:
            filled = self.label.index[rows] >= 0
            labelled = Categories(domain.index[filled], domain.levels)
            chosen = self._of_domains("label", labelled, self.label.index[rows[filled]], rows[filled])
            given = {int(each): self.label.levels[chosen[each]] for each in np.unique(labelled.index)}
            if len(self.file.crossing) > 1:
                given = _in_place_of_part(given, domain.levels, labels)
            labels = [given.get(place) or code for place, code in enumerate(domain.levels)]
        shared = pd.Index(labels).duplicated(keep=False)
        return tuple(
            f"{label} ({code})" if twice and label != code else label
            for code, label, twice in zip(domain.levels, labels, shared, strict=True)
        )


def _in_place_of_part(given: dict[int, str], codes: tuple[str, ...], labels: list[str]) -> dict[int, str]:
    """Where the label column names one of the crossed columns, as in `Food / small`, the others complete it."""
    parts = zip(*(codes[each].split(BETWEEN_CODES) for each in given), strict=True)
    for place, part in enumerate(parts):
        if len(set(zip(part, given.values(), strict=True))) == len(set(part)):
            completed = {}
            for each, label in given.items():
                words = labels[each].split(BETWEEN_CODES)
                words[place] = as_part(label)
                completed[each] = BETWEEN_CODES.join(words)
            return completed
    return given
