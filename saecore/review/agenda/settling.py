"""Settling items: the decisions that an action makes, and the record of it."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, Self, TypeVar

from pydantic import model_validator

from saecore.base.errors import InputError, listed
from saecore.review.agenda.agenda import Agenda
from saecore.review.agenda.items import ON_DISCLOSURE, SECRET, Item, places_of
from saecore.review.deciding.decisions import (
    SETTLED,
    Action,
    Cell,
    Decisions,
    Grounds,
    Override,
    Place,
    Ruling,
    Saved,
    Settlement,
    Status,
    Words,
    place_name,
)
from saecore.review.deciding.disclosure import REASON
from saecore.review.deciding.grounds import COMPLEMENTARY, CONFIDENTIAL, QUALITY
from saecore.review.deciding.protection import protected
from saecore.review.record.following import Following
from saecore.review.record.history import now
from saecore.study.settings import Estimator

R = TypeVar("R", bound=Following)
_Made = tuple[Override | Ruling, ...]


class Choice(Saved):
    """What to do, and why. A suppression is for the figure's quality, unless the item or `grounds` say otherwise."""

    action: Action
    reason: Words
    by: str = ""
    estimator: Estimator | None = None
    status: Status | None = None
    grounds: Grounds = QUALITY

    @model_validator(mode="after")
    def _fits_the_action(self) -> Self:
        if self.action == "override" and not (self.estimator or self.status):
            raise ValueError("To override, choose an estimator, a status or both")
        if self.action != "override" and (self.estimator or self.status):
            raise ValueError("Only an override takes an estimator or a status")
        return self

    def on(self, place: Place) -> _Made:
        """The decisions that it makes on one figure. An aggregate has no estimator of its own."""
        level, code, period = place
        status = "suppress" if self.action == "suppress" else self.status
        where: dict[str, Any] = {"domain": code, "period": period, "reason": self.reason}
        made: list[Override | Ruling] = []
        if self.estimator and level is None:
            made.append(Override(**where, estimator=self.estimator))
        if status:
            grounds = self.grounds if status == "suppress" else None
            made.append(Ruling(**where, level=level, status=status, grounds=grounds))
        return tuple(made)


def settled(review: R, agenda: Agenda, items: str | Iterable[str], choice: Choice) -> R:
    """The review, once the choice is carried out on these items and recorded."""
    agenda = agenda.of_review(review)
    keys = _keys(items)
    if unknown := [repr(key)[:40] for key in keys if key not in agenda.items]:
        raise InputError(f"The agenda has no item {listed(unknown)}. The figures may have changed: look at it again.")
    chosen = [agenda.items[key] for key in keys]
    hidden = {} if choice.action == "accept" else _confidential(agenda)
    made = {item.id: _made(item, choice, hidden.get(item.variable, set())) for item in chosen}
    if earlier := {(item.variable, item.subject) for item in chosen if item.kind == "carried"}:
        offers = [each.key for each in review.carried_over if (each.variable, each.what) in earlier]
        answer = review.with_carried_over if choice.action == "accept" else review.without_carried_over
        review = answer(offers, choice.by)
    decisions = review.decisions
    for name in agenda.parts:
        own = [each for item in chosen if item.variable == name for each in made[item.id]]
        decisions = decisions.with_variable(name, _with(decisions.variable(name), own))
    if choice.action == "suppress" and any(item.kind == "exposed" for item in chosen):
        published = replace(review, decisions=decisions).publication
        assert published
        decisions = protected(published, agenda.rules)
    return _recorded(review, agenda, decisions, [(item, made[item.id]) for item in chosen], choice)


def decided(review: R, agenda: Agenda, variable: str, place: Place, choice: Choice) -> R:
    """The same for a choice on one figure, whether or not anything was found there. It settles its open items.

    A place with no period stands for every period, and replaces the like decisions on single ones. Those that keep a
    figure confidential stay.
    """
    agenda = agenda.of_review(review)
    made = choice.on(place)
    if not made and choice.action != "accept":
        raise InputError("An aggregate is the sum of its cells, and has no estimator of its own. Choose a status.")
    own = review.decisions.variable(variable)
    if place[2] is None:
        kinds = tuple(map(type, made))
        rulings = (each for each in own.rulings if each.status != "suppress" or each.grounds == QUALITY)
        alike = (each for each in (*own.overrides, *rulings) if isinstance(each, kinds))
        own = withdrawn(own, [each for each in alike if each.place[:2] == place[:2]])
    decisions = review.decisions.with_variable(variable, _with(own, made))
    return _recorded(review, agenda, decisions, [(item, made) for item in agenda.open_at(variable, place)], choice)


def reopened(decisions: Decisions, items: str | Iterable[str]) -> Decisions:
    """Without these items' settlements, and without the decisions that those made."""
    settlements = {each.item: each for each in decisions.settlements}
    for key in _keys(items):
        if key not in settlements:
            raise InputError(f"No item {repr(key)[:40]} has been settled.")
        settlement = settlements.pop(key)
        if settlement.kind == "carried":
            raise InputError("An earlier decision is answered once. Make the decision itself, or withdraw it.")
        own = withdrawn(decisions.variable(settlement.variable), settlement.decided)
        decisions = decisions.with_variable(settlement.variable, own)
    return decisions.changed(settlements=tuple(settlements.values()))


def withdrawn(decisions: Decisions, made: Sequence[Cell]) -> Decisions:
    return decisions.changed(
        overrides=tuple(each for each in decisions.overrides if each not in made),
        rulings=tuple(each for each in decisions.rulings if each not in made),
    )


def actions_on(item: Item) -> tuple[Action, ...]:
    if item.kind == "carried":
        return "accept", "decline"
    if item.kind in SECRET:
        return "accept", "suppress"
    return ("accept", "override", "suppress") if item.places else ("accept",)


def _keys(items: str | Iterable[str]) -> list[str]:
    return [items] if isinstance(items, str) else list(dict.fromkeys(items))


def _confidential(agenda: Agenda) -> dict[str, set[Place]]:
    return {
        name: set(places_of(each.all[each.all["grounds"].isin([CONFIDENTIAL, COMPLEMENTARY])]))
        for name, each in agenda.parts.items()
    }


def _made(item: Item, choice: Choice, hidden: set[Place]) -> _Made:
    """A decision on a finding never lifts or weakens a suppression for confidentiality."""
    if choice.action not in (possible := actions_on(item)):
        raise InputError(f"“{item.title}” can only be {' or '.join(SETTLED[each] for each in possible)}.")
    if choice.action in ("accept", "decline"):
        return ()
    if item.kind in ON_DISCLOSURE and choice.action == "suppress":
        secret = choice.changed(reason=REASON, grounds=CONFIDENTIAL)
        return tuple(each for place in item.places for each in secret.on(place)) if item.kind != "exposed" else ()
    if choice.status in ("publish", "caution") and (lifted := [each for each in item.places if each in hidden]):
        raise InputError(f"{place_name(*lifted[0])} is suppressed for confidentiality. Withdraw that decision first.")
    made = [each for place in item.places for each in choice.on(place)]
    if not made:
        raise InputError(f"“{item.title}” concerns an aggregate, which has no estimator of its own.")
    is_weaker = choice.grounds == QUALITY
    return tuple(each for each in made if not (is_weaker and isinstance(each, Ruling) and each.place in hidden))


def _with(decisions: Decisions, made: Sequence[Override | Ruling]) -> Decisions:
    decisions = decisions.with_overrides(each for each in made if isinstance(each, Override))
    return decisions.with_rulings(each for each in made if isinstance(each, Ruling))


def _recorded(
    review: R, agenda: Agenda, decisions: Decisions, chosen: Sequence[tuple[Item, _Made]], choice: Choice
) -> R:
    """Each settlement has the evidence as the action leaves it, so that the action itself reopens nothing."""
    after = agenda.of_review(review if decisions == review.decisions else replace(review, decisions=decisions))
    if chosen and after.review.publication and after.review.publication.problems:
        raise InputError(*after.review.publication.problems)
    settlements = dict(agenda.settlements)
    for item, made in chosen:
        settlements[item.id] = Settlement(
            item=item.id,
            kind=item.kind,
            variable=item.variable,
            period=item.period,
            title=item.title,
            finding=item.finding,
            action=choice.action,
            reason=choice.reason,
            by=choice.by.strip(),
            time=now(),
            times=settlements[item.id].times + 1 if item.id in settlements else 1,
            evidence=after.items[item.id].evidence if item.id in after.items else "",
            files=agenda.files,
            decided=() if item.kind in SECRET else made,
        )
    return review.with_decisions(decisions.changed(settlements=tuple(settlements.values())), choice.by)
