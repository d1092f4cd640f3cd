"""The grid of models and checks that says where to look."""

from collections.abc import Mapping, Sequence

from saecore.present.panels import Check, Evidence, Outcome, Topic, panels_of
from saecore.present.panels.checks import COLUMNS
from saecore.present.tables.summaries import Html, html_table, with_tip
from saecore.present.text import plain

LOOK = "▲"
Outcomes = Mapping[Check, Outcome]


def outcomes_of(evidence: Evidence, *topics: Topic) -> dict[Check, Outcome]:
    """Of those checks of the topics' panels that can be made on this evidence."""
    checks = [panel.check for panel in panels_of(*topics) if panel.check]
    return {check: outcome for check in checks if (outcome := check.judge(evidence))}


def marked(outcomes: Outcomes) -> list[Check]:
    return [check for check, outcome in outcomes.items() if outcome.look]


def grid_html(rows: Sequence[tuple[str, Outcomes]]) -> str:
    """One row a model, with its heading. A column that no model has is left out, and its tooltip gives the rules."""
    checks = list(dict.fromkeys(check for _, outcomes in rows for check in outcomes))
    used = dict.fromkeys(check.column for check in checks)
    columns = [name for name in dict.fromkeys([*COLUMNS, *used]) if name in used]
    header = []
    for name in columns:
        rules = dict.fromkeys(check.rule for check in checks if check.column == name)
        header.append(with_tip(name, f"Marked {LOOK} if: {' Or: '.join(rules)}"))
    body = ([heading, *(_cell(outcomes, name) for name in columns)] for heading, outcomes in rows)
    return html_table(["Model", *header], body, numeric=False)


def _cell(outcomes: Outcomes, column: str) -> Html:
    own = (outcome for check, outcome in outcomes.items() if check.column == column)
    return Html(
        " ".join(f"<mark>{LOOK} {plain(each.value)}</mark>" if each.look else plain(each.value) for each in own)
    )
