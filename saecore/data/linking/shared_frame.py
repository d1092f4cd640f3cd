"""One linked frame for all the variables and scenarios that read it."""

from dataclasses import dataclass, field, replace

from saecore.base.concise import Concise
from saecore.base.errors import Notice
from saecore.data.linking.frame import FrameFile, PeriodFrame
from saecore.data.linking.variables import LazyVariables


@dataclass(frozen=True)
class _Ordered(Concise):
    frames: list[PeriodFrame]
    notices: list[Notice]
    truth: str | None


@dataclass(frozen=True)
class SharedFrame(Concise):
    """`key` identifies the frame's file and its roles, but for the truth. It is put in order on first use."""

    key: str = ""
    _by_periods: dict[tuple[str, ...], _Ordered] = field(default_factory=dict)

    def periods(self, frame_file: FrameFile) -> list[PeriodFrame]:
        """What `frame_file.periods()` gives, with the same warnings."""
        findings = frame_file.file.findings
        truth = frame_file.file.names.get("truth")
        if ordered := self._by_periods.get(frame_file.calendar.labels):
            findings.notices += ordered.notices
            return ordered.frames if truth == ordered.truth else _with_own_truth(ordered.frames, frame_file)
        earlier = len(findings.notices)
        frames = frame_file.periods()
        if not findings.problems:
            self._by_periods[frame_file.calendar.labels] = _Ordered(frames, findings.notices[earlier:], truth)
        return frames


def _with_own_truth(frames: list[PeriodFrame], frame_file: FrameFile) -> list[PeriodFrame]:
    """Another column is then hidden from the models. Periods that had one frame still have one."""

    def own(linked: PeriodFrame) -> PeriodFrame:
        assert isinstance(linked.frame.variables, LazyVariables)
        selection = linked.frame.variables.selection
        frame = replace(linked.frame, variables=LazyVariables(frame_file.auxiliary, selection))
        truth = None if frame_file.truth is None else frame_file.truth[selection.rows]
        return replace(linked, frame=frame, truth=truth)

    distinct = {id(each): each for each in frames}
    made = {identity: own(each) for identity, each in distinct.items()}
    return [made[id(each)] for each in frames]
