"""Warnings, diagnostics and methods, parted into what the publication rests on and what goes into the appendix."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from saecore.base.errors import Notice
from saecore.present.notices import Worded, by_kind
from saecore.present.report.content import Content
from saecore.present.report.methods import methods
from saecore.present.report.panels import Panel, diagnostic_panels
from saecore.present.style import LABELS


@dataclass(frozen=True)
class Warnings:
    """By kind. `repeats` are those of earlier periods that differ from a `listed` one in their counts alone."""

    listed: dict[str, list[Worded]]
    repeats: dict[str, list[Worded]]

    @classmethod
    def of(cls, notices: Sequence[Notice], latest: str) -> "Warnings":
        current = {each.message for each in notices if each.period in ("", latest)}
        alike = {_likeness(each): each.message for each in notices}
        alike |= {_likeness(each): each.message for each in notices if each.message in current}
        shown = {*current, *alike.values()}
        return cls(
            by_kind(each for each in notices if each.message in shown),
            by_kind(each for each in notices if each.message not in shown),
        )

    @property
    def repeated(self) -> int:
        return sum(map(len, self.repeats.values()))

    def __len__(self) -> int:
        return sum(map(len, self.listed.values())) + self.repeated


def _likeness(notice: Notice) -> tuple[str, str]:
    return notice.code, notice.message.partition(":")[0]


def _labels(message: str) -> set[str]:
    """Of the estimators that head a warning."""
    return {*message.partition(":")[0].split(", ")} & {*LABELS.values()}


@dataclass(frozen=True)
class Supporting:
    """What the `earlier` variables have said is not repeated."""

    content: Content
    earlier: Sequence["Supporting"]

    @cached_property
    def _used_labels(self) -> set[str]:
        return {LABELS[name] for name in self.content.used}

    def _warnings(self, in_appendix: bool) -> Warnings:
        content = self.content
        notices = [
            each
            for each in content.tables.notices
            if each.scenario in ("", content.scenario) and self._is_of_unused(each.message) == in_appendix
        ]
        return Warnings.of(notices, content.periods[-1])

    def _is_of_unused(self, message: str) -> bool:
        return bool(named := _labels(message)) and not named & self._used_labels

    @cached_property
    def warnings(self) -> Warnings:
        return self._warnings(in_appendix=False)

    @cached_property
    def appendix_warnings(self) -> Warnings:
        return self._warnings(in_appendix=True)

    @property
    def own_warnings(self) -> list[Worded]:
        """Those that are headed by an estimator which the publication is taken from."""
        published = {LABELS[each] for each in self.content.published.cells["estimator"].unique()}
        return [each for own in self.warnings.listed.values() for each in own if _labels(each.text) & published]

    @property
    def warnings_elsewhere(self) -> int:
        """Of the other scenarios."""
        return int((~self.content.warnings["scenario"].isin(["", self.content.scenario])).sum())

    @cached_property
    def _unused_headings(self) -> set[str]:
        content = self.content
        estimated = methods(content.settings, content.tables.estimators(content.scenario))
        return estimated.keys() - methods(content.settings, content.used).keys()

    def methods(self, in_appendix: bool) -> dict[str, str]:
        said = {text for each in self.earlier for text in each.content.methods.values()}
        return {
            heading: text
            for heading, text in self.content.methods.items()
            if (heading in self._unused_headings) == in_appendix and text not in said
        }

    @property
    def settings(self) -> list[tuple[str, str]]:
        own: dict[str, str] = dict(self.content.setting_rows.to_numpy().tolist())
        earlier = dict(self.earlier[0].settings) if self.earlier else {}
        own |= dict.fromkeys(sorted(earlier.keys() - own.keys()), "(none)")
        return [(key, value) for key, value in own.items() if earlier.get(key) != value]

    @cached_property
    def _diagnostics(self) -> list[tuple[str, str, list[Panel]]]:
        """Each model, with its heading and its panels. After a ratio's own come the tables of each total's models."""
        content = self.content
        own = diagnostic_panels(content.diagnostics, content.names, content.amounts)
        found = [(heading.partition(":")[0], heading, panels) for heading, panels in own.items()]
        for term, diagnostics in content.diagnostics_of_terms.items():
            for heading, panels in diagnostic_panels(diagnostics, content.names).items():
                tables = [each for each in panels if each.figure is None and each.rows is not None and len(each.rows)]
                if not any(each._has(heading, tables) for each in self.earlier):
                    found.append((heading.partition(":")[0], f"{term.capitalize()}. {heading}", tables))
        return found

    def _has(self, heading: str, tables: list[Panel]) -> bool:
        """Whether it shows these very tables, as the variable does that is a ratio's numerator."""
        panels = [each for _, its, panels in self._diagnostics if its == heading for each in panels]
        own = [each.rows for each in panels if each.rows is not None]
        return all(each.rows is not None and any(map(each.rows.equals, own)) for each in tables)

    def diagnostics(self, in_appendix: bool) -> dict[str, list[Panel]]:
        unused = {heading.partition(",")[0] for heading in self._unused_headings}
        unused = (unused | {*LABELS.values()}) - self._used_labels
        return {
            heading: panels
            for model, heading, panels in self._diagnostics
            if panels and (model in unused) == in_appendix
        }
