"""What a report says that holds no figure: the warnings, what was decided and signed, and the provenance."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from saecore.present.notices import in_words, kind_of
from saecore.present.style import LABELS
from saecore.present.text import clock
from saecore.review.deciding.decisions import STATUS_LABELS, place_name
from saecore.review.deciding.publication import Publication
from saecore.review.record.drafts import settings_by_key
from saecore.review.record.history import history_table
from saecore.review.record.review import Review
from saecore.review.tables import Tables


@dataclass(frozen=True, eq=False)
class Record:
    """Of one variable."""

    review: Review
    tables: Tables
    published: Publication

    @property
    def scenario(self) -> str:
        return self.published.scenario

    @cached_property
    def periods(self) -> tuple[str, ...]:
        return self.tables.periods(self.scenario)

    @property
    def standing(self) -> str:
        """Whether the review is signed, in a sentence."""
        if not self.review.sign_offs:
            return "Not signed off. The decisions are proposals."
        last = self.review.sign_offs[-1]
        if self.review.state == "stale":
            return f"Stale sign-off. The review has changed since {last.name} signed it on {clock(last.time)} UTC."
        signers = dict.fromkeys(self.sign_offs.loc[self.sign_offs["holds"], "name"])
        when = "last on" if len(signers) > 1 else "on"
        return f"Signed off by {', '.join(signers)}, {when} {clock(last.time)} UTC."

    @cached_property
    def warnings(self) -> pd.DataFrame:
        """Each of a scenario's warnings once, with its periods. Those of the data and of the latest period lead."""
        periods: dict[tuple[str, str, str, str], dict[str, None]] = {}
        for each in self.tables.notices:
            periods.setdefault((each.scenario, kind_of(each), each.code, each.message), {})[each.period] = None
        rows = []
        for (scenario, kind, code, message), when in periods.items():
            known = self.tables.periods(scenario or self.scenario)
            every = len(known) > 1 and ("" in when or {*when} >= {*known})
            earlier = not {*when} & {"", *known[-1:]}
            rows.append((earlier, scenario, "All" if every else ", ".join(when), kind, code, in_words(message)))
        rows.sort(key=lambda row: row[0])
        return pd.DataFrame(
            [row[1:] for row in rows], columns=["scenario", "period", "kind", "code", "warning"], dtype="str"
        )

    @cached_property
    def decisions(self) -> pd.DataFrame:
        """Every override and ruling, with its reason."""
        decided = self.review.decisions
        every = "All" if self.periods != ("",) else ""
        rows = [
            (place_name(*each.place[:2]), each.period or every, decision, each.reason)
            for each, decision in (
                *((each, f"Use {LABELS[each.estimator]}") for each in decided.overrides),
                *((each, STATUS_LABELS[each.status]) for each in decided.rulings),
            )
        ]
        return pd.DataFrame(rows, columns=["domain", "period", "decision", "reason"])

    @cached_property
    def history(self) -> pd.DataFrame:
        table = history_table(self.review.history)
        return table.assign(time=[clock(each.time) for each in self.review.history])

    @property
    def comments(self) -> pd.DataFrame:
        return self.history[self.history["kind"] == "comment"].drop(columns="kind")

    @cached_property
    def sign_offs(self) -> pd.DataFrame:
        """A sign-off `holds` while nothing has moved since."""
        rows = [(each.name, clock(each.time), not self.review.moved(each), each.seal) for each in self.review.sign_offs]
        return pd.DataFrame(rows, columns=["name", "time", "holds", "seal"])

    @cached_property
    def setting_rows(self) -> pd.DataFrame:
        """The complete settings that gave the results; for a scenario, where it departs from the base."""
        keys = settings_by_key(self.tables.study, complete=True, linked=self.tables.description)
        unlisted = {f"scenarios.{name}" for name in self.tables.description.scenarios}
        unlisted |= self.tables.description.base.unrecorded_keys
        rows = [(key, _setting(value)) for key, value in keys.items() if key not in unlisted]
        return pd.DataFrame(rows, columns=["setting", "value"])

    @property
    def hashes(self) -> pd.DataFrame:
        tables = self.review.whole.tables or self.tables
        rows = [*tables.inputs.items(), ("All results", tables.sha256)]
        if self.review.state == "signed":
            signed = self.review.sign_offs[-1].hashes
            rows += [(f"Signed {name}", signed[name]) for name in ("settings", "decisions", "publication")]
        return pd.DataFrame(rows, columns=["what", "sha256"])

    @property
    def versions(self) -> str:
        """Of the software that made the estimates."""
        versions = self.tables.record.get("versions")
        pairs = versions.items() if isinstance(versions, dict) else ()
        return ", ".join(f"{name} {version}" for name, version in pairs) or "Not recorded"


def _setting(value: object) -> str:
    if isinstance(value, list | tuple):
        return (
            ", ".join(" × ".join(each) if isinstance(each, list | tuple) else str(each) for each in value) or "(none)"
        )
    return str(value).lower() if isinstance(value, bool) else "(tab)" if value == "\t" else str(value) or "(none)"
