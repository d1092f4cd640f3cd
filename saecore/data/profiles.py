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
# For each role, the words that name it outright and the words that only suggest it.
_WORDS = {
    "id": ("id|uid|ident|identifier", "key|code|no|nr|number|unit|firm|enterprise|company|business|person"),
    "domain": (
        "domain|area|dom",
        "canton|kanton|municipality|commune|gemeinde|county|district|province|state|town|city|nace|isic|sic|naics|"
        "activity|industry|branch|sector|division",
    ),
    "region": ("region|nuts", "province|state|section|group|major"),
    "stratum": ("stratum|strata|strat|schicht|strate|estrato", "class|band|sizeclass|h"),
    "psu": ("psu|cluster|upm", "ea"),
    "period": ("period|periode|month|quarter|wave", "year|date|time|monat|quartal|jahr|mois|trimestre"),
    "label": ("label|name", "title|description"),
    "weight": ("weight|weights|wgt|wt|gewicht|poids|peso|pweight", "w|d|pw|dw|factor|expansion"),
    "y": ("y|outcome|target|response", "value"),
    "value": ("proxy|value", "amount"),
    "truth": ("true|truth", "true"),
    "estimate": ("estimate|direct|est", "y|yi|mean|total|value"),
    "variance": ("variance|var|vardir", "mse|psi|v"),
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
    for strength, fitting in zip((2, 1), _WORDS[role], strict=True):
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

    def determines(self, other: "Profile") -> bool:
        """Whether rows that agree in this column agree in the other."""
        return len(np.unique((self.codes + 1) * (other.levels + 1) + other.codes + 1)) == len(np.unique(self.codes))


def profiles(table: Table) -> list[Profile]:
    """The columns that hold anything, in the order of the file."""
    rows = np.sort(np.random.default_rng(0).choice(len(table), min(len(table), _SAMPLED_ROWS), replace=False))
    return [column for name in table.columns if (column := Profile(table, name, rows)).levels]
