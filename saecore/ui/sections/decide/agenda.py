"""The agenda on the Decide page: one item at a time, with its evidence and the form that settles it."""

from collections import Counter
from functools import partial

import streamlit as st

from saecore.base.errors import counted
from saecore.present.notices import in_words
from saecore.present.style import LABELS
from saecore.present.text import clock, markdown, percent, plain
from saecore.review.agenda import settling
from saecore.review.agenda.agenda import REOPENED, Agenda
from saecore.review.agenda.items import EFFECT, KINDS, ON_DISCLOSURE, SECRET, Item
from saecore.review.deciding.decisions import SETTLED, STATUS_LABELS, Action
from saecore.review.deciding.grounds import CONFIDENTIAL, QUALITY
from saecore.study.variables import labels
from saecore.ui.binding import remembered
from saecore.ui.clickable import choose, chosen
from saecore.ui.forms import Form, form
from saecore.ui.sections.decide import evidence
from saecore.ui.sections.decide.cell import option
from saecore.ui.sections.decide.deciding import as_shown
from saecore.ui.session import Session

_OPEN = "open"
_SETTLED = "settled"
_LISTED = 200
"""The list of items holds this many around the one in view. The arrows reach the rest."""
_HINTS: dict[Action, str] = {
    "accept": "The figures stay as they are now.",
    "suppress": "For their quality, unless they are marked confidential.",
    "override": "Gives them the estimator or the status chosen above.",
    "decline": "It is not carried out, and not offered again.",
}
_OTHER_HINTS = {
    ("carried", "accept"): "It is carried out in this review too.",
    ("flags", "suppress"): "Suppresses every flagged cell as confidential.",
    ("single", "suppress"): "Suppresses them as confidential.",
    ("exposed", "suppress"): "Suppresses as few further figures as will protect them, in every variable.",
}


def titled(agenda: Agenda, title: str, variable: str) -> str:
    """An item's title, with its variable's label."""
    tables = agenda.review.tables
    return f"{title} · {labels(tables.description.given).get(variable, variable)}" if tables and variable else title


def section(session: Session, agenda: Agenda) -> None:
    fields = form("item")
    if not agenda.parts:
        st.caption("The agenda is drawn up once the table can be made.")
        return
    shelves = _shelves(agenda)
    with st.container(horizontal=True, wrap=False, vertical_alignment="center"):
        names = {_OPEN: "All open", _SETTLED: "Settled", **KINDS}
        more = {"label_visibility": "collapsed", "width": 230}
        counts = {name: f"{names[name]} ({len(keys):,})" for name, keys in shelves.items()}
        keys = shelves[remembered(st.selectbox, "Items", "items", list(shelves), format_func=counts.get, **more)]
        key = _stepper(agenda, keys) if keys else None
    if key is None:
        fields.show_refusal()
        st.success("Nothing is open." if agenda.states else "Nothing was found in any period.")
        if not agenda.results:
            st.caption("Influential units and disclosure flags were not looked for, as they need the data.")
        return
    shown, panel = st.columns([13, 7], gap="medium")
    item = agenda.items.get(key)
    with shown, st.container(gap="xsmall"):
        _finding(agenda, key, item)
        if item:
            evidence.of_item(agenda, item)
    with panel, st.container(border=True, gap="xsmall", key="panel-item"):
        fields.show_refusal()
        if item and item in agenda.open:
            _form(session, agenda, fields, item, keys)
        else:
            _settled(session, agenda, fields, key)


def _shelves(agenda: Agenda) -> dict[str, list[str]]:
    """The open items, those of each kind, and the settled ones."""
    is_open = dict.fromkeys(each.id for each in agenda.open)
    shelves = {_OPEN: list(is_open)}
    for kind, _ in Counter(each.kind for each in agenda.open).most_common():
        shelves[kind] = [each.id for each in agenda.open if each.kind == kind]
    settled = [key for key in agenda.states if key not in is_open]
    return shelves | ({_SETTLED: settled} if settled else {})


def _stepper(agenda: Agenda, keys: list[str]) -> str:
    at = keys.index(wanted) if (wanted := chosen("item")) in keys else 0
    start = max(0, at - _LISTED // 2)
    names = {}
    for position, key in enumerate(keys[start : start + _LISTED], start + 1):
        about = agenda.items.get(key) or agenda.settlements[key]
        names[key] = f"{position:,}. {titled(agenda, about.title, about.variable)}"
    with st.container(key="picker"):
        remembered(st.selectbox, "Item", "item", list(names), format_func=names.get, label_visibility="collapsed")
    for label, name, to in (("←", "previous-item", at - 1), ("Next →", "next-item", at + 1)):
        move = partial(choose, item=keys[to % len(keys)])
        st.button(label, key=f"button:{name}", on_click=move, disabled=not 0 <= to < len(keys))
    return keys[at]


def _finding(agenda: Agenda, key: str, item: Item | None) -> None:
    if item is None:
        st.html(f'<p class="tight">{plain(agenda.settlements[key].finding)} It is no longer found.</p>')
        return
    st.html(f'<p class="tight">{plain(in_words(item.finding))} {plain(in_words(item.detail))}</p>')
    if agenda.states[key] == REOPENED:
        earlier = agenda.settlements[key]
        said = f"It was {SETTLED[earlier.action]} ({earlier.reason}), and its evidence has changed since."
        st.html(f'<p class="message"><b>Reopened.</b> {plain(said)}</p>')


def _scopes(agenda: Agenda, item: Item) -> dict[str, tuple[str, list[Item]]]:
    """The sets of like items that can be settled with this one."""
    alike = [each for each in agenda.open if each.kind == item.kind]
    here = [each for each in alike if item.code and each.variable == item.variable]
    here = [each for each in here if (each.level, each.code) == (item.level, item.code)]
    smaller = alike[alike.index(item) :]
    scopes = {"one": ("This item", [item])}
    for name, words, items in (
        ("kind", f"All {len(alike):,} of this kind", alike),
        ("smaller", f"This and {len(smaller) - 1:,} smaller of its kind", smaller),
        ("place", f"{item.code} in {counted(len(here), 'period')}", here),
    ):
        if len(items) > 1 and all(items != others for _, others in scopes.values()):
            scopes[name] = words, items
    return {name: scopes[name] for name in ("one", "place", "smaller", "kind") if name in scopes}


def _form(session: Session, agenda: Agenda, fields: Form, item: Item, keys: list[str]) -> None:
    actions = settling.actions_on(item)
    scopes = _scopes(agenda, item)
    hint = f"Items are ranked by {EFFECT}, such as an RMSE, a jump or a gap."
    st.markdown(f"**{percent(item.effect, 1 if item.effect >= 0.01 else 2)} of the total** is in question", help=hint)

    def send(action: Action) -> None:
        items = scopes[fields.typed(f"scope#{item.id}") or "one"][1]
        given = {name: fields.typed(name) or None for name in ("estimator", "status") if "override" in actions}
        grounds = CONFIDENTIAL if fields.typed("confidential") else QUALITY
        choice = settling.Choice(
            action=action, reason=fields.typed("reason"), by=session.keeper.author, grounds=grounds, **given
        )
        ids = [each.id for each in items]
        as_shown(session, agenda, items, lambda review, now: settling.settled(review, now, ids, choice))
        choose(item=next((key for key in keys[keys.index(item.id) :] if key not in set(ids)), None))

    with st.form("form:item", border=False, enter_to_submit=False), st.container(gap="xsmall"):
        with st.container():
            if len(scopes) > 1:
                words = {name: each for name, (each, _) in scopes.items()}
                st.selectbox("Settle", list(words), format_func=words.__getitem__, key=fields.key(f"scope#{item.id}"))
        st.text_input("Reason for the minutes", key=fields.key("reason"), persist_state="session")
        if "override" in actions:
            left, right = st.columns([2, 3], gap="xsmall")
            figures = agenda.parts.get(item.variable) or next(iter(agenda.parts.values()))
            with left:
                names = {each: LABELS[each] for each in figures.tables.estimators(figures.published.scenario)}
                option("Estimator", fields.key("estimator"), names, disabled=all(each[0] for each in item.places))
            with right:
                option("Status", fields.key("status"), {each: STATUS_LABELS[each] for each in ("publish", "caution")})
        with st.container(horizontal=True, gap="xsmall"):
            for action in actions:
                is_main = action == ("suppress" if item.kind in ON_DISCLOSURE else "accept")
                st.form_submit_button(
                    action.capitalize(),
                    key=f"button:{action}",
                    type="primary" if is_main else "secondary",
                    help=_OTHER_HINTS.get((item.kind, action), _HINTS[action]),
                    disabled=not session.review.tables,
                    on_click=fields.attempt,
                    args=(send, action),
                )
        if "override" in actions and item.kind not in ON_DISCLOSURE:
            st.checkbox("Suppress as confidential", key=fields.key("confidential"))


def _settled(session: Session, agenda: Agenda, fields: Form, key: str) -> None:
    settlement = agenda.settlements[key]
    who = f" by {settlement.by}" if settlement.by else ""
    st.markdown(f"**{SETTLED[settlement.action].capitalize()}**{markdown(who)} on {clock(settlement.time)} UTC")
    st.html(f'<p class="tight">{plain(settlement.reason)}</p>')
    if settlement.kind != "carried":

        def reopen() -> None:
            session.act(lambda keeper: keeper.settle(lambda review: review.reopened(key, keeper.author)))
            choose(items=_OPEN, item=key)

        hint = "Suppressions for disclosure stay." if settlement.kind in SECRET else "Withdraws what it decided."
        st.button("Reopen", key="button:reopen", help=hint, on_click=fields.attempt, args=(reopen,))
