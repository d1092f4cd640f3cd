"""From the tables of one scenario to the linked data of each period."""

from collections.abc import Mapping

from saecore.base.cache import fingerprint
from saecore.base.errors import InputError, Notice
from saecore.data.linking.areas import link_areas, published_areas
from saecore.data.linking.columns import Findings, RoleTable
from saecore.data.linking.frame import FrameFile
from saecore.data.linking.mistaken_roles import with_roles_checked
from saecore.data.linking.no_frame import link_without_frame
from saecore.data.linking.pairs import with_covariances, with_neighbours
from saecore.data.linking.periods import Calendar, read_calendar
from saecore.data.linking.replicates import ReplicateFile
from saecore.data.linking.sample import SampleFile
from saecore.data.linking.shared_columns import compare_with_frame
from saecore.data.linking.shared_frame import SharedFrame
from saecore.data.linking.source import SourceFile
from saecore.data.linking.terms import check_unlinked
from saecore.data.linking.totals import link_totals
from saecore.data.population import PeriodData, Population
from saecore.data.reading.grid import release_memory
from saecore.data.reading.table import Table
from saecore.study.settings import Settings


def link(
    settings: Settings, tables: Mapping[str, Table], key: str, frame: SharedFrame | None = None
) -> tuple[tuple[PeriodData, ...], tuple[Notice, ...]]:
    """The periods in order of time, and the warnings. `key` identifies the files and their roles."""
    findings = Findings(notices=[notice for table in tables.values() for notice in table.notices])
    periods: tuple[PeriodData, ...] = ()
    files = {role: RoleTable(role, table, settings.tables[role], findings) for role, table in tables.items()}
    with findings.gathering():
        if settings.totals and settings.totals.region and settings.frame and not settings.frame.region:
            raise InputError("totals.region needs frame.region, the frame's column that holds the region.")
        findings.stop_if_any()
        if settings.areas:
            files["areas"] = published_areas(files["areas"], settings.areas)
        covariances = files.pop("covariances", None)
        neighbours = files.pop("neighbours", None)
        calendar = read_calendar(files, findings)
        if settings.areas:
            areas = link_areas(files["areas"], calendar, key, settings.areas)
            periods = with_covariances(covariances, areas) if covariances else areas
        else:
            periods = _populations(settings, files, calendar, key, findings, frame or SharedFrame())
        if neighbours:
            periods = with_neighbours(neighbours, periods)
    if findings.problems and not settings.lacks_frame:
        check_unlinked(settings, files["areas" if settings.areas else "frame"])
    findings.stop_if_any()
    release_memory()
    return periods, tuple(dict.fromkeys(findings.notices))


def _populations(
    settings: Settings,
    files: Mapping[str, RoleTable],
    calendar: Calendar,
    key: str,
    findings: Findings,
    frame: SharedFrame,
) -> tuple[Population, ...]:
    sample_file = SampleFile(files["sample"], settings.sample, calendar) if settings.sample else None
    if sample_file and (supplied := settings.replicate_weights):
        sample_file.replicates = ReplicateFile(
            files["replicate_weights"], supplied, sample_file.file, sample_file.ids, calendar
        )
    source_file = SourceFile(files["source"], settings.source, calendar) if settings.source else None
    if sample_file and not settings.frame:
        return link_without_frame(sample_file, files, calendar, key)
    frame_file = FrameFile(files["frame"], calendar)
    if sample_file:
        sampled = sample_file.units(frame_file)
    if source_file:
        observed = source_file.units(frame_file)
    findings.stop_if_any()
    if sample_file:
        compare_with_frame(sample_file.file, sampled, frame_file)
    if source_file:
        compare_with_frame(source_file.file, observed, frame_file)
    release_memory()
    frames = frame.periods(frame_file)
    del frame_file
    sources = source_file.periods(observed, frames) if source_file else None
    totals = link_totals(files["totals"], calendar, frames) if settings.totals else None
    populations = tuple(
        Population(
            key=fingerprint(key, label),
            period=label,
            domains=linked.domains,
            frame=linked.frame,
            sample=sample_file.of_period(period, sampled, linked) if sample_file else None,
            source=sources[period] if sources else None,
            totals=totals[period] if totals else None,
            truth=linked.truth,
        )
        for period, (label, linked) in enumerate(zip(calendar.labels, frames, strict=True))
    )
    return with_roles_checked(populations, files, calendar) if sample_file else populations
