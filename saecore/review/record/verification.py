"""Checking an archive against a fresh computation."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from saecore.base import limits
from saecore.base.cache import StageCache
from saecore.base.errors import InputError, Problem, listed
from saecore.base.failures import FAILED, ComputationFailed, Failure
from saecore.data.files import InputFile, base_name, read_bytes
from saecore.data.study import Study, open_study
from saecore.estimators.fit import fit_period
from saecore.estimators.registry import of_family
from saecore.review.deciding.joint import whole_publication
from saecore.review.layouts import DERIVED
from saecore.review.record import differences
from saecore.review.record.archive import Archive
from saecore.review.record.differences import Difference
from saecore.review.record.reproduction import in_record, in_wording
from saecore.review.record.review import Review
from saecore.review.record.signed import is_table_alone
from saecore.review.record.standing import by_base_name
from saecore.review.results import Results
from saecore.review.tables import KEYS, Tables
from saecore.review.variable_tables import VARIABLE, with_variable_key
from saecore.study.description import Description


def archived_study(archive: Archive, folder: Path) -> Study:
    """The study that gave the archive's results, on the files of `folder`.

    Only base names count, so an archive from someone else cannot make this read outside the folder.
    """
    review = archive.review
    description = Description.from_toml(review.study) if is_table_alone(review) else _tables(archive).description
    files = {}
    problems = list[Problem]()
    if len({base_name(name) for name in description.file_names}) < len(description.file_names):
        raise InputError("The study names two files with the same base name, which one folder cannot hold.")
    for name in description.file_names:
        try:
            path = folder / Path(base_name(name).replace("\0", "")).name
            files[name] = InputFile(name, read_bytes(path, name, limits.UPLOAD_BYTES))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    return open_study(description, files)


@dataclass(frozen=True)
class Verification:
    """Each difference is archived → recomputed. `reworded` has those of the notes and warnings of another release."""

    differences: list[Difference]
    reworded: list[Difference]


def verify(archive: Archive, results: Results | Tables) -> list[Difference]:
    """Every difference, as archived → recomputed; none if the archive is intact and reproduces.

    Changes since the latest sign-off count, whether or not the history records them. Scenarios and estimators that the
    archive has no results for are not compared. Raises ComputationFailed if `results` lack what the archive has.
    """
    return checked(archive, results).differences


def checked(archive: Archive, results: Results | Tables) -> Verification:
    """`verify`, with what is only worded otherwise."""
    review = archive.review
    if is_table_alone(review):
        return Verification([*archive.edits, *_in_signed_table(review, Tables.of(results))], [])
    archived = _tables(archive)
    fresh = Tables.of(
        _as_archived(results, archived) if isinstance(results, Results) else results, bool(archived.derived)
    )
    if not set(archived.variables) <= set(fresh.variables) or bool(archived.variables) != bool(fresh.variables):
        held, given = (listed(each.variables) or "none" for each in (archived, fresh))
        return Verification([*archive.edits, Difference("settings", "variables", held, given)], [])
    _require_complete(archived, fresh)
    # Tables cannot be fitted again, and the record of a wider run holds more.
    same_run = archived.inputs == fresh.inputs and not (isinstance(results, Tables) and _is_wider(fresh, archived))
    fresh = replace(
        fresh,
        estimates=_as_narrow(fresh.estimates, archived),
        domains=_comparable_domains(fresh.domains, archived),
        record=_record_as_narrow(fresh.record, archived),
        derived={name: _as_narrow(table, archived) for name, table in fresh.derived.items() if archived.derived},
    )
    found = [
        *archive.edits,
        *(replace(each, kind="sign-off", what=f"{each.what} ({each.kind}) since signing") for each in review.moved()),
        *differences.in_settings(review.study, fresh.study, fresh.description),
        *differences.in_values("files", archived.inputs, fresh.inputs),
        *differences.in_results(archived, fresh),
    ]
    if not review.is_current:
        found.append(Difference("archive", "results", "for its settings and files", "for earlier ones"))
    if archive.published is not None:
        published = whole_publication(fresh, review.decisions)
        found += differences.in_published(archive.published, published.table)
        found += differences.in_published_beside(archive.published_beside, published.tables_beside)
    if not same_run:
        return Verification(found, [])
    found += differences.in_order("estimates", archived.estimates, fresh.estimates, [*KEYS, "estimator"])
    found += differences.in_order("domains", archived.domains, fresh.domains, KEYS)
    for name, table in fresh.derived.items():
        found += differences.in_order(name, archived.derived[name], table, DERIVED[name].keys)
    found += in_record(archived, fresh)
    wording = in_wording(archived, fresh)
    return Verification(found + wording, []) if archived.release == fresh.release else Verification(found, wording)


def _in_signed_table(review: Review, fresh: Tables) -> list[Difference]:
    """Of a release whose results were not kept: its settings, its files and its signed table."""
    signed = review.sign_offs[-1]
    published = whole_publication(fresh, signed.decisions)
    return [
        *differences.in_settings(signed.study, review.study),
        *differences.in_decisions(signed.decisions, review.decisions),
        *differences.in_settings(signed.study, fresh.study, fresh.description),
        *differences.in_values("files", by_base_name(signed.files), by_base_name(fresh.inputs)),
        *differences.in_published(signed.table, published.table),
    ]


def _as_archived(results: Results, archived: Tables) -> Results:
    """The run narrowed as the archived one was, which gives it the same record and warnings."""
    fits = []
    cache = StageCache()
    for fit in results.fits:
        if archived.variables and fit.variable not in archived.variables:
            continue
        own = archived.variable(fit.variable if archived.variables else None)
        if fit.scenario not in own.scenarios:
            continue
        names = [name for name in fit.estimates if name in own.estimators(fit.scenario)]
        is_same = len(names) == len(fit.estimates)
        series = results.study.variable(fit.variable or None).inputs[fit.scenario].periods
        narrowed = fit if is_same else fit_period(fit.data, fit.settings, fit.scenario, names, cache, series=series)
        fits.append(replace(narrowed, variable=fit.variable))
    return Results(results.study, tuple(fits)) if fits else results


def _as_narrow(table: pd.DataFrame, archived: Tables) -> pd.DataFrame:
    """The rows of the archive's scenarios and estimators."""
    keys = [name for name in ("scenario", "estimator", VARIABLE) if name in table]
    return table.merge(archived.estimates[keys].drop_duplicates())


def _record_as_narrow(record: dict[str, Any], archived: Tables) -> dict[str, Any]:
    if not archived.variables:
        return record
    return {**record, "variables": {name: record["variables"][name] for name in archived.variables}}


def _is_wider(fresh: Tables, archived: Tables) -> bool:
    return len(_as_narrow(fresh.estimates, archived)) < len(fresh.estimates)


def _require_complete(archived: Tables, fresh: Tables) -> None:
    """A failure of this run is no fault of the archive. One that the archive's own run met too is reproduced."""
    if failed := [each for each in fresh.failures if not _met(archived, each)]:
        what = listed(dict.fromkeys(f"{each.name} ({each.kind})" for each in failed))
        raise ComputationFailed(f"The review is neither confirmed nor refuted: recomputing it failed in {what}.")


def _met(archived: Tables, failure: Failure) -> bool:
    """Read from the warnings, which every release has recorded."""
    place = (FAILED, failure.scenario, failure.period)
    notices = [each for each in archived.notices if each.variable in ("", failure.variable)]
    return any((each.code, each.scenario, each.period) == place and failure.kind in each.message for each in notices)


def _comparable_domains(domains: pd.DataFrame, archived: Tables) -> pd.DataFrame:
    """The archive's scenarios, with the diagnostics of B's weights only where its own run had those weights."""
    keys = with_variable_key(["scenario"], domains)

    def is_among(table: pd.DataFrame) -> np.ndarray:
        return pd.MultiIndex.from_frame(domains[keys]).isin(list(table[keys].drop_duplicates().itertuples(index=False)))

    domains = domains[is_among(archived.domains)].copy()
    weighting_source = archived.estimates[archived.estimates["estimator"].isin(of_family("source"))]
    domains.loc[~is_among(weighting_source), ["weight_cv", "balance", "score"]] = np.nan
    return domains


def _tables(archive: Archive) -> Tables:
    if archive.review.tables is None:
        raise InputError("The review holds no results, so there is nothing to verify.")
    return archive.review.tables
