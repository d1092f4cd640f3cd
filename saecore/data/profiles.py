"""What a column's name and content say about it, before it has a role."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from saecore.base import limits
from saecore.base.arrays import Floats, Ints
from saecore.base.concise import Concise
from saecore.data.linking.columns import encoded
from saecore.data.linking.spellings import Span, spans_of
from saecore.data.reading.numbers import LARGEST, as_text, has_leading_zeros, parse_numbers
from saecore.data.reading.table import Table

_SAMPLED_ROWS = 20_000
_SMOOTH = 0.6
"""Above this correlation between the frequencies of neighbouring values, numbers are taken for counts."""
# For each role, the words that name it outright and the words that only suggest it.
_WORDS = {
    "id": (
        "id|uid|ident|identifier|identifiant|identificador",
        "key|code|no|nr|number|unit|firm|enterprise|company|business|person|kod|kodas|codigo|codice|schluessel",
    ),
    "index": ("unnamed|index|column|row", "x"),
    "domain": (
        "domain|area|dom|domaine|dominio",
        "canton|kanton|municipality|commune|gemeinde|county|district|province|state|town|city|nace|isic|sic|naics|"
        "activity|industry|branch|sector|division|kreis|branche|departement|municipio|distrito|provincia|"
        "comune|powiat|savivaldybe",
    ),
    "region": ("region|nuts|regione|regiao|regionas", "province|state|section|group|major|provincia|bundesland"),
    "stratum": ("stratum|strata|strat|schicht|strate|estrato|strato|sluoksnis|warstwa", "class|band|sizeclass|h"),
    "psu": ("psu|cluster|upm|grappe|conglomerado|klumpen", "ea"),
    "period": (
        "period|periode|month|quarter|wave|periodo|laikotarpis",
        "year|date|time|monat|quartal|jahr|mois|trimestre|annee|ano|anno|mes|metai|rok",
    ),
    "label": ("label|name|nom|nombre|nome|libelle|bezeichnung|pavadinimas|nazwa", "title|description"),
    "weight": (
        "weight|weights|wgt|wt|gewicht|poids|peso|pweight|ponderation|ponderador|hochrechnungsfaktor|svoris|waga",
        "w|d|pw|dw|factor|expansion",
    ),
    "amount": ("age|alter|edad|employees|staff|members|persons|rooms|months|years", "count"),
    "y": ("y|outcome|target|response", "value"),
    "value": ("proxy|value", "amount"),
    "truth": ("true|truth|wahr|wahre[rs]?|vraie?|verdader[oa]|tikr(?:a|as|oji|asis)", "true"),
    "estimate": (
        "estimate|direct|est|estimation|estimacion|stima|schatzung|schaetzung|schatzwert|ivertis",
        "y|yi|mean|total|value",
    ),
    "variance": ("variance|var|vardir|varianz|varianza|variancia|dispersija|wariancja", "mse|psi|v"),
    "standard_error": ("standardfehler|standardfel|standaardfout|padrao|standartine", "standardowy"),
    "measure": ("se|stderr|standard|std|err|error|cv|rse|moe|margin|of|relative|pct|percent", "sd|ci"),
    "spread": ("se|sd|cv|rse|rmse|rrmse", "n|error"),
}
_FILLERS = {"code", "id", "no", "nr", "number", "small", "design", "sample", "sampling", "ref", "reference"}


def words_of(name: str) -> list[str]:
    """`sizeClass_2` as size and class."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return re.findall(r"[a-z]+", unicodedata.normalize("NFKD", spaced).encode("ascii", "ignore").decode().lower())


def hint(name: str, role: str) -> float:
    """How strongly a name suggests a role: 2 or 1 for a fitting word alone, and half that for one among others."""
    words = words_of(name)
    for strength, fitting in zip((2, 1), _WORDS.get(role, ()), strict=False):
        if any(re.fullmatch(fitting, word) for word in words):
            return strength if all(word in _FILLERS or re.fullmatch(fitting, word) for word in words) else strength / 2
    return 0


@dataclass(frozen=True, eq=False)
class Profile(Concise):
    """One column, judged on a fixed random choice of rows where the table is long."""

    table: Table
    name: str
    rows: Ints

    def hint(self, role: str) -> float:
        return hint(self.name, role)

    def named_outright(self, role: str) -> bool:
        """Whether the name says nothing but the role: `area_code` does, and `building_area` does not."""
        return self.hint(role) > 0 and all(word in _FILLERS or hint(word, role) for word in words_of(self.name))

    def text_at(self, rows: Ints) -> pa.ChunkedArray:
        return as_text(self.table.cells[self.name].take(rows))

    def numbers_at(self, rows: Ints) -> Floats:
        values = parse_numbers(self.text_at(rows)).values
        return np.where(np.abs(values) > LARGEST, np.nan, values)

    @cached_property
    def text(self) -> pa.ChunkedArray:
        return self.text_at(self.rows)

    @cached_property
    def codes(self) -> Ints:
        return encoded(self.text).index

    @cached_property
    def levels(self) -> int:
        return int(self.codes.max()) + 1

    @cached_property
    def values(self) -> Floats:
        return self.numbers_at(self.rows)

    @cached_property
    def numeric(self) -> bool:
        """Whether the column holds quantities: mostly numbers, with no leading zeros and no labels."""
        labelled = len(self.table.labels.get(self.name, ())) >= self.levels > 2
        mostly = 2 * np.isfinite(self.values).sum() > (self.codes >= 0).sum()
        return bool(mostly and not labelled and not has_leading_zeros(self.text))

    @cached_property
    def discrete(self) -> bool:
        """Whether the column could hold codes: text, or whole numbers."""
        return not self.numeric or bool((self.values[np.isfinite(self.values)] % 1 == 0).all())

    @cached_property
    def uniqueness(self) -> float:
        return self.levels / len(self.rows)

    @cached_property
    def counts_rows(self) -> bool:
        """Whether the column only numbers the rows, as an exported index does."""
        return bool(len(self.rows) > 2 and self.values[0] - self.rows[0] in (0, 1)) and bool(
            (self.values - self.rows == self.values[0] - self.rows[0]).all()
        )

    @cached_property
    def spans(self) -> list[Span]:
        """The column's values as periods, if all are known forms of them."""
        if self.levels > limits.PERIODS:
            return []
        try:
            spans = spans_of(pc.unique(self.text).drop_null().to_pylist())
        except ValueError:
            return []
        return spans if all(span.months for span in spans) else []

    @cached_property
    def complete(self) -> bool:
        return bool((self.codes >= 0).all())

    @cached_property
    def width(self) -> float:
        """The mean number of characters."""
        return float(pc.mean(pc.utf8_length(self.text)).as_py() or 0)

    @cached_property
    def regular(self) -> bool:
        """Whether the values are written as codes are: as text, with about as many digits each, or numbered through."""
        if not self.numeric:
            return True
        values = np.unique(self.values[np.isfinite(self.values)])
        if values[0] < 0:
            return False
        if not self.discrete:  # Such as the activity 62.02.
            return len(pc.unique(pc.utf8_length(self.text)).drop_null()) == 1
        return bool(values[-1] <= 3 * len(values) or values[-1] < 100 * max(values[0], 1))

    @cached_property
    def graded(self) -> bool:
        """Whether neighbouring numbers are about equally frequent, as counts are and codes have no reason to be."""
        counts = np.log(np.unique(self.values[np.isfinite(self.values)], return_counts=True)[1])
        if len(counts) < 4 or not (np.ptp(counts[1:]) and np.ptp(counts[:-1])):
            return False
        return bool(np.corrcoef(counts[1:], counts[:-1])[0, 1] > _SMOOTH)

    def determines(self, other: "Profile") -> bool:
        """Whether rows that agree in this column agree in the other."""
        return constant_within(other.codes, self.codes)

    def mirrors(self, other: "Profile") -> bool:
        """Whether the two go one to one, as a code and its name do."""
        return self.levels == other.levels and self.determines(other)

    def lies_in(self, other: "Profile") -> bool:
        """Whether the other is a coarser grouping, each of whose groups holds whole groups of this one."""
        return 1 < other.levels < self.levels and self.determines(other)


def constant_within(codes: Ints, groups: Ints) -> bool:
    """Whether each group has one code. Either may be -1, for an empty cell."""
    of_group = np.empty(groups.max(initial=0) + 2, dtype=codes.dtype)
    of_group[groups] = codes
    return bool((of_group[groups] == codes).all())


def combinations_of(*columns: Profile) -> int:
    """How many different rows these columns have together."""
    joint = np.zeros(len(columns[0].rows), dtype=np.intp)
    for column in columns:
        joint = np.unique(joint * (column.levels + 1) + column.codes + 1, return_inverse=True)[1]
    return int(joint.max()) + 1


def profiles(table: Table) -> list[Profile]:
    """The columns that hold anything, in the order of the file."""
    rows = np.sort(np.random.default_rng(0).choice(len(table), min(len(table), _SAMPLED_ROWS), replace=False))
    return [column for name in table.columns if (column := Profile(table, name, rows)).levels]
