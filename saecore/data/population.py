"""The linked data of one period, as every later stage sees it.

Domains, strata and PSUs are numbered by their first unit id, and units are ordered by domain and then id. Neither the
order of a file's rows nor the names of the domains can therefore change a result or a random draw.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd
from scipy import sparse

from saecore.base.arrays import Bools, Floats, Ints, group_sums, ratio
from saecore.base.concise import Concise
from saecore.base.errors import counted, listed
from saecore.base.indicators import of_groups
from saecore.base.rounding import ROUNDING
from saecore.data.code_order import BETWEEN_CODES as BETWEEN_CODES
from saecore.data.code_order import reading_order as reading_order
from saecore.data.files import InputFile
from saecore.study.parameters import NON_LINEAR, is_per_unit
from saecore.study.settings import Parameter


@dataclass(frozen=True)
class Categories(Concise):
    """A column of codes: unit i has `levels[index[i]]`."""

    index: Ints
    levels: tuple[str, ...]


Counts = np.ndarray
"""Numbers of units. They are whole in a frame, but need not be where a table or the weights give them."""
Column = Floats | Categories
Variables = Mapping[str, Column]
"""Auxiliary columns by name, complete but for NaN in a table of areas. A lookup may parse, and raise InputError."""


TOTAL = "total"
"""The level of all domains together, and its one code."""
DOMAIN = "domain"
"""The level of the domains themselves."""


@dataclass(frozen=True)
class Domains(Concise):
    """The domains. `labels` are for display, and equal the codes where the data give none."""

    codes: tuple[str, ...]
    labels: tuple[str, ...]
    region: Categories | None = None
    coarser: Mapping[str, Categories] = field(default_factory=dict)
    """Each domain's code in the coarser classifications, by the name of their column. The region comes first."""
    coarser_labels: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The labels of each coarser classification's codes, where it was read from a file. Most equal the codes."""
    crossing: tuple[str, ...] = ()
    """The columns that the codes come from."""

    def __len__(self) -> int:
        return len(self.codes)

    @property
    def crossed(self) -> bool:
        return len(self.crossing) > 1

    @cached_property
    def levels(self) -> dict[str, Categories]:
        """Every level that has aggregates: the total, and then the coarser classifications."""
        return {TOTAL: Categories(np.zeros(len(self), dtype=np.intp), (TOTAL,)), **self.coarser}

    def named(self, which: Bools) -> list[str]:
        """The codes of the chosen domains, in reading order."""
        return [self.codes[each] for each in self.reading_order if which[each]]

    def described(self, which: Bools) -> str:
        """`7 domains (01, 04, 05, 09, 12 and 2 more)`."""
        return f"{counted(int(which.sum()), 'domain')} ({listed(self.named(which))})"

    @cached_property
    def reading_order(self) -> Ints:
        return reading_order(self.codes, self.crossed)


@dataclass(frozen=True)
class Frame(Concise):
    """Every unit of the population. `domain` is in ascending order. `variables` never holds the truth column.

    A study with no frame has a row for each unit of A, and one in each domain for all its other units.
    """

    ids: pd.Index
    domain: Ints
    variables: Variables
    stratum: Categories | None = None
    count: Floats | None = None
    """Only without a frame: the units that each row stands for, which are estimated if there are no `sizes`."""
    sizes: Floats | Ints | None = None
    """Only without a frame: the domains' known numbers of units."""

    def __len__(self) -> int:
        return len(self.domain)


@dataclass(frozen=True)
class FileRows(Concise):
    """Where units stand in their `file`: `positions` in the table read from it, and the `numbers` that a user sees."""

    file: str
    positions: Ints
    numbers: Ints

    def described(self, which: Bools) -> str:
        """`row 4`, or `rows 4, 9, 12`."""
        return f"{'row' if which.sum() == 1 else 'rows'} {listed(np.sort(self.numbers[which]))}"


@dataclass(frozen=True)
class Doubt(Concise):
    """A failed cross-check. In these `domains`, no estimate that rests on what it is `about` is classed good."""

    about: Literal["weights", "totals", "source"]
    domains: Bools
    reason: str


@dataclass(frozen=True)
class SuppliedReplicates(Concise):
    """Replicate weights as `multipliers` of A's weights (units × replicates), so that they follow any rescaling.

    A variance is Σ f (θ_r − c)², with the replicates' `factors` f. The centre c is the estimate, or else their mean.
    """

    multipliers: Floats
    factors: Floats
    about_estimate: bool


@dataclass(frozen=True)
class Sample(Concise):
    """The probability sample A. `row` is each unit's place in the frame, in ascending order.

    `psu` numbers the PSUs from 0 across all strata; None means that units were sampled. `variables` holds A's own
    columns, for calibration to a table of totals.
    """

    row: Ints
    y: Floats
    weight: Floats
    stratum: Categories
    psu: Ints | None = None
    variables: Variables = field(default_factory=dict)
    origin: FileRows | None = None
    """None for a simulated sample."""
    scale: float | None = None
    """What the given weights were multiplied by to expand to the frame. None until `checks/scale.py` has settled it."""
    doubts: tuple[Doubt, ...] = ()
    counts_units: bool = True
    """False for relative weights that no frame or table can scale: they give means, and no totals."""
    psu_codes: Categories | None = None
    """Each unit's PSU as the file names it, by which a PSU is found again in another period."""
    replicates: SuppliedReplicates | None = None
    welfare: Floats | None = None
    """Only for a poverty measure: y as it was measured. `y` is then each unit's term of that measure."""

    @property
    def certain(self) -> Bools:
        """The units that were certain to be drawn: their weight is 1 but for rounding, or less."""
        return self.weight <= 1 + ROUNDING


@dataclass(frozen=True)
class Source(Concise):
    """The non-probability source B. `row` is each unit's place in the frame, in ascending order."""

    row: Ints
    value: Floats
    measures: Literal["proxy", "y"] = "proxy"


@dataclass(frozen=True)
class KnownTotals(Concise):
    """Totals of variables that only A holds: an array over the domains or over the regions, by column.

    A numeric variable has the column `name`; a categorical one has a column `name=level` for each level.
    """

    level: Literal["domain", "region"]
    values: Mapping[str, Floats]


@dataclass(frozen=True)
class Outlines(Concise):
    """The map, as what gives the neighbours. It is no part of the data's key, and has a `key` of its own."""

    key: str
    file: InputFile = field(compare=False)
    property: str | None
    """That which holds the domain's code, if the study names it."""
    borders: dict[tuple[str, ...], sparse.csr_array] = field(default_factory=dict, compare=False)
    """Those found so far, by the domains' sorted codes."""


@dataclass(frozen=True)
class Population(Concise):
    """The frame, A and B of one period. `key` identifies their content: stages are cached on it.

    `truth` is y for every frame unit. It serves validation alone, and the pipeline removes it before estimating.
    """

    key: str
    period: str
    domains: Domains
    frame: Frame
    sample: Sample | None = None
    source: Source | None = None
    totals: KnownTotals | None = None
    truth: Floats | None = None
    units_key: str = field(default="", kw_only=True)
    """Identifies the frame and A's design, whatever y and B are. It is empty for data that were built in code."""
    terms: tuple["Population", ...] = ()
    """For a ratio, the data of the numerator's total and of the denominator's. The other fields are the numerator's."""
    neighbours: sparse.csr_array | None = None
    """Domains × domains, with the weights of the table of neighbours."""
    outlines: Outlines | None = None
    poverty_line: float | None = field(default=None, kw_only=True)
    """Only for a poverty measure. `truth` stays y as it is measured."""

    @property
    def framed(self) -> bool:
        """Whether the study has a frame."""
        return self.frame.count is None

    @property
    def knows_sizes(self) -> bool:
        return self.framed or self.frame.sizes is not None

    def domain_sums(self, values: Floats, rows: Ints | None = None) -> Floats:
        """Sum by domain the values of the frame units `rows`, or of all units."""
        if rows is None and self.frame.count is not None:
            values = values * self.frame.count
        return group_sums(self.frame.domain if rows is None else self.frame.domain[rows], values, len(self.domains))

    def domain_counts(self, rows: Ints) -> Ints:
        return np.bincount(self.frame.domain[rows], minlength=len(self.domains))

    def divisor(self, parameter: Parameter) -> Counts:
        """What turns each domain's total into the parameter: N_m for a mean, and 1 for a total."""
        return self.size if is_per_unit(parameter) else np.ones_like(self.n_sample)

    def true_values(self, parameter: Parameter) -> Floats | None:
        """Each domain's true parameter, if the frame has the truth. A ratio needs that of both terms."""
        if parameter in NON_LINEAR and self.truth is not None:
            return of_groups(parameter, self.truth, self.frame.domain, len(self.domains), self.poverty_line)
        if not self.terms:
            return None if self.truth is None else self.domain_sums(self.truth) / self.divisor(parameter)
        above, below = (term.true_values("total") for term in self.terms)
        return None if above is None or below is None else ratio(above, below)

    @cached_property
    def in_source(self) -> Bools:
        """δ for every frame unit; all false where the study has no B."""
        member = np.zeros(len(self.frame), dtype=bool)
        if self.source:
            member[self.source.row] = True
        return member

    @cached_property
    def n_frame(self) -> Counts:
        """Each domain's number of units, or NaN where that is not known."""
        if self.framed:
            return np.bincount(self.frame.domain, minlength=len(self.domains))
        return np.full(len(self.domains), np.nan) if self.frame.sizes is None else self.frame.sizes

    @cached_property
    def size(self) -> Counts:
        """`n_frame`, or else the weights' estimate of it."""
        return self.n_frame if self.knows_sizes else self.domain_sums(np.ones(len(self.frame)))

    @cached_property
    def n_sample(self) -> Ints:
        return self.domain_counts(self.sample.row) if self.sample else self._nobody

    @cached_property
    def n_source(self) -> Ints:
        return self.domain_counts(self.source.row) if self.source else self._nobody

    @cached_property
    def n_overlap(self) -> Ints:
        if not self.sample:
            return self._nobody
        return self.domain_counts(self.sample.row[self.in_source[self.sample.row]])

    @property
    def _nobody(self) -> Ints:
        return np.zeros(len(self.domains), dtype=np.intp)


ShareEvidence = Literal["declared", "evident", "possible", "no"]
"""Whether ready-made estimates are proportions: the study says so, the table shows it, or it only hints at it."""


@dataclass(frozen=True)
class Areas(Concise):
    """Ready-made direct estimates of one period. NaN marks a domain with no estimate or no variance.

    Domains are ordered by their values, not by their names or rows.
    """

    key: str
    period: str
    domains: Domains
    estimate: Floats
    variance: Floats
    variables: Variables
    noisy: Floats | None = None
    noisy_variance: Floats | None = None
    n: Floats | None = None
    """The sample sizes."""
    share: ShareEvidence = "no"
    whole: float = 1.0
    """What a proportion of all is written as: 1, or 100 for percentages."""
    size: Floats | None = None
    """The domains' numbers of units, by which means add up."""
    correlations: Mapping[str, Floats] | None = None
    """Of each estimate's sampling error with the domain's in another period, by that period. NaN if none is given."""
    neighbours: sparse.csr_array | None = None
    outlines: Outlines | None = None


PeriodData = Population | Areas


def every_code(periods: Iterable[PeriodData]) -> pd.Index:
    """Of the domains that some period has, in the order in which they first appear."""
    return pd.Index(list(dict.fromkeys(code for data in periods for code in data.domains.codes)))


def categories(codes: Sequence[str] | pd.Index | pd.Series | np.ndarray) -> Categories:
    """Number codes in the order in which they first appear."""
    index, levels = pd.factorize(pd.Series(codes))
    return Categories(index.astype(np.intp), tuple(map(str, levels)))
