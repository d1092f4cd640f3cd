"""Verifying a signed release from the pages, as `saecore verify` does."""

from collections.abc import Iterable, Iterator
from functools import partial

from saecore import pipeline
from saecore.base.errors import InputError
from saecore.base.progress import Progress
from saecore.data.files import InputFile
from saecore.data.study import open_study
from saecore.review.record.archive import archive_bytes, open_archive
from saecore.review.record.differences import Difference
from saecore.review.record.review import Review
from saecore.review.record.verification import verify
from saecore.study.description import Description
from saecore.ui.jobs import Job


class Check:
    """Its `job` starts as soon as all the release's files are here. They are known by their hashes."""

    def __init__(self, release: Review, at_hand: Iterable[InputFile]) -> None:
        self.release = release
        self.job: Job[list[Difference]] | None = None
        self._files: dict[str, InputFile] = {}
        self._take(at_hand)

    @property
    def missing(self) -> list[str]:
        return [] if self.job else [name for name in self.release.files if name not in self._files]

    def supply(self, file: InputFile) -> None:
        if file.sha256 not in self.release.files.values():
            raise InputError("It is none of the files that were signed: its content differs.")
        self._take([file])

    def stop(self) -> None:
        if self.job:
            self.job.stop()

    def _take(self, files: Iterable[InputFile]) -> None:
        by_hash = {file.sha256: file for file in files}
        signed = self.release.files
        self._files |= {
            name: InputFile(name, by_hash[each].content) for name, each in signed.items() if each in by_hash
        }
        if not (self.missing or self.job):
            self.job = Job(partial(_differences, self.release, self._files))
            self._files = {}


def _differences(release: Review, files: dict[str, InputFile], progress: Progress) -> Iterator[list[Difference]]:
    study = open_study(Description.from_toml(release.study), files)
    yield verify(open_archive(archive_bytes(release)), pipeline.run(study, progress=progress))
