"""The wrong results that a release has corrected, so that an earlier review can be told of them.

Whoever corrects a figure that a release gave adds an entry to `CORRECTIONS`, and a test of its `concerns`.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass

from saecore.base.errors import counted
from saecore.base.failures import FAILED
from saecore.data.estimates import DESIGN
from saecore.review.tables import Tables
from saecore.study.settings import Settings

_UNTYPED_FORMATS = {"csv", "xlsx", "xls", "xlsb", "ods"}


@dataclass(frozen=True)
class Correction:
    """`release` made the correction. `what` tells an auditor, in a sentence, what earlier releases got wrong.

    `concerns` reads a review's results, which hold no microdata. It is false only where they rule the fault out.
    Without it, the fault cannot be told from an archive, and may concern any review.
    """

    release: str
    what: str
    concerns: Callable[[Tables], bool] | None = None


def in_any_scenario(test: Callable[[Settings], object]) -> Callable[[Tables], bool]:
    """A `concerns` that asks the settings, such as `in_any_scenario(lambda settings: settings.totals)`."""
    return lambda tables: any(test(tables.description.scenarios[name]) for name in tables.scenarios)


def _an_estimator_failed(tables: Tables) -> bool:
    return any(notice.code == FAILED for notice in tables.notices)


def _has_synthetic_ml(tables: Tables) -> bool:
    by_ml = [name for name in tables.scenarios if tables.description.scenarios[name].area_model.method == "ml"]
    return bool((tables.estimates["scenario"].isin(by_ml) & tables.estimates["synthetic"]).any())


def _may_pass_the_whole(tables: Tables) -> bool:
    """Whether a table's direct estimates, if they are shown, could be proportions or percentages that a model left."""
    if not in_any_scenario(lambda settings: settings.areas)(tables):
        return False
    for _, rows in tables.estimates.dropna(subset="estimate").groupby("scenario"):
        for whole in (1, 100):
            inside = rows["estimate"].between(0, whole)
            if inside[rows["basis"] == DESIGN].all() and not inside.all():
                return True
    return False


def _weights_missed_the_frame(tables: Tables) -> bool:
    return any(notice.code in ("weights-sum", "weights-rescaled") for notice in tables.notices)


def _units_of_b_were_left_out(tables: Tables) -> bool:
    return any(notice.code == "source-outside-frame" for notice in tables.notices)


def _read_a_typed_file(tables: Tables) -> bool:
    """A file's format is told from its content, so only the record can rule it out. That covers the base alone."""
    formats = {each.get("format") for each in tables.record.get("detected", {}).values()}
    return len(tables.scenarios) > 1 or not formats or not formats <= _UNTYPED_FORMATS


CORRECTIONS = (
    Correction(
        "0.2.0",
        "Where an estimator failed unexpectedly, as for lack of memory, another was proposed for publication in its "
        "place.",
        _an_estimator_failed,
    ),
    Correction(
        "0.2.0",
        "With the area model fitted by ML, the RMSE of a domain outside the fit lacked ML's bias term, and was too "
        "small.",
        _has_synthetic_ml,
    ),
    Correction(
        "0.2.0",
        "In a table of ready-made estimates, a code such as -666666666 was used as a number, a total or a note was "
        "taken for an area, and a covariate with flags or percent signs became indicators.",
        in_any_scenario(lambda settings: settings.areas),
    ),
    Correction(
        "0.2.0",
        "Where ready-made estimates were proportions, a model's estimate outside their range could be classed good.",
        _may_pass_the_whole,
    ),
    Correction(
        "0.2.0",
        "A frame's column with a flag beside most of its numbers, as in 23 p, became indicators.",
        in_any_scenario(lambda settings: settings.frame),
    ),
    Correction(
        "0.2.0",
        "Units of weight 1 inside a sampled stratum were treated as drawn at random, in the variance and in the "
        "reweighting for nonresponse.",
        in_any_scenario(lambda settings: settings.value("sample.weight")),
    ),
    Correction(
        "0.2.0",
        "Weights on another scale than the frame's were used as given, which made Horvitz–Thompson and fallback "
        "estimates wrong.",
        _weights_missed_the_frame,
    ),
    Correction(
        "0.2.0",
        "An estimate could be classed good although the weights missed the frame's count, as in an incomplete "
        "take-all stratum, or although A or B did not look like what its role says.",
        in_any_scenario(lambda settings: settings.sample),
    ),
    Correction(
        "0.2.0",
        "An estimate could be classed good although its known totals contradicted the frame, each other or the sample.",
        in_any_scenario(lambda settings: settings.totals),
    ),
    Correction(
        "0.2.0",
        "Units of B were left out whose ids differ from the frame's only in case, spaces or punctuation.",
        _units_of_b_were_left_out,
    ),
    Correction(
        "0.2.0",
        "Months, quarters, years and weeks in SAS, SPSS and Stata files, and pandas periods in Parquet, were read as "
        "counts such as 648, and Stata's %tC times kept their leap seconds.",
        _read_a_typed_file,
    ),
    Correction(
        "0.2.0",
        "UTF-8 text in SAS, SPSS and older Stata files could be read in another encoding, and so change a code.",
        _read_a_typed_file,
    ),
    Correction("0.2.0", "In a file with no header, the first unit was taken for the columns' names, and left out."),
)


@dataclass(frozen=True)
class KnownCorrections:
    """The corrections made since `release`, which gave a review's results."""

    release: str
    possible: tuple[Correction, ...] = ()
    """Those that may concern the review."""
    ruled_out: tuple[Correction, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.possible or self.ruled_out)

    @property
    def heading(self) -> str:
        known = counted(len(self.possible) + len(self.ruled_out), "known correction")
        share = f"{len(self.possible):,} may concern" if self.possible else "none concerns"
        return f"The results come from saecore {self.release}, a release with {known}, of which {share} this review."

    @property
    def sentences(self) -> list[str]:
        """One for each correction that may concern the review."""
        return [f"Corrected in {each.release}: {each.what}{_doubt(each)}" for each in self.possible]

    @property
    def lines(self) -> list[str]:
        return [self.heading, *self.sentences] if self else []


def known_corrections(tables: Tables | None, exported_by: str) -> KnownCorrections:
    """A later release may export an earlier one's results, so the earlier of the two releases counts."""
    if tables is None:
        return KnownCorrections(exported_by)
    release = min(tables.release, exported_by, key=release_order)
    since = [each for each in CORRECTIONS if release_order(each.release) > release_order(release)]
    parts = [tables.variable(name) for name in tables.variables] or [tables]
    possible = tuple(each for each in since if each.concerns is None or any(map(each.concerns, parts)))
    return KnownCorrections(release, possible, tuple(each for each in since if each not in possible))


def release_order(release: str) -> tuple[int, ...]:
    """0.10.0 comes after 0.9.0. Text that is no release number comes before them all, and so hides no correction."""
    numbers = re.fullmatch(r"([0-9]{1,6})\.([0-9]{1,6})\.([0-9]{1,6})", release)
    return tuple(map(int, numbers.groups())) if numbers else ()


def _doubt(correction: Correction) -> str:
    return "" if correction.concerns else " The archive cannot show whether this happened."
