"""Between a draft and a saved review: recording one, restoring it, and joining two people's changes to it."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from saecore.base.errors import InputError
from saecore.data.demos import DEMOS, demo_files
from saecore.data.files import InputFile
from saecore.data.guessing import SUGGESTED, column_keys
from saecore.review.deciding.decisions import Decisions
from saecore.review.record.drafts import draft_toml, read_draft
from saecore.review.record.review import Review
from saecore.review.results import Results
from saecore.study.policy_settings import POLICY_KEYS
from saecore.study.variables import own_key
from saecore.ui.session.draft import Draft, every_key, keys_of

_SCENARIO = "scenarios."
_STARTED = "Started the first run."
_UNFINISHED = "# Unfinished: its keys make no study yet, or its models are still to be chosen.\n"
_ENDED = "The first run ended with no results to save."


def recorded(review: Review, draft: Draft, results: Results | None, by: str) -> Review:
    """The review with the draft's files and settings. Without `results`, its own follow the thresholds."""
    review = review.with_files(draft.hashes, by)
    text = study_text(draft)
    if _flat(text) != _flat(review.study):
        review = review.with_settings(text, by)
    if draft.variables and (own := review.decisions.of_no_variable) != Decisions():  # Its y has just become a variable.
        review = review.with_decisions(Decisions(variables={**review.decisions.variables, draft.variables[0]: own}), by)
    if results and not _would_spoil(review, results):
        return review.with_results(results, by)
    if review.tables and not review.is_current:
        policy = {key: draft.given.get(key) for key in POLICY_KEYS}
        with suppress(InputError):
            tables = review.tables.reclassified(review.tables.description.with_changes(policy))
            if replace(review, tables=tables).is_current:
                return review.with_results(tables, by)
    return review


def _would_spoil(review: Review, results: Results) -> bool:
    """A repeat of a complete run that fails, as for lack of memory, must not replace what was saved and signed."""
    return bool(results.failures and review.tables and not review.tables.failures and review.is_current)


def wants_results(review: Review) -> bool:
    """Whether the review has results, or its first run was under way when it was last saved."""
    notes = [each.text for each in review.history if each.kind == "workspace" and each.text in (_STARTED, _ENDED)]
    return review.tables is not None or notes[-1:] == [_STARTED]


def with_first_run(review: Review, running: bool, by: str) -> Review:
    """Until there are results, the history says whether a run is under way, so that a reload can carry it on."""
    if review.tables or running == wants_results(review):
        return review
    return review.noted("workspace", _STARTED if running else _ENDED, by)


def joined(start: Review, mine: Draft, theirs: Review) -> tuple[Draft, list[str]]:
    """The draft of `theirs`, with what `mine` has changed since `start`. Where both changed a key, theirs stands.

    Also returns a sentence for each such key. From an empty `start` and `mine`, this restores a saved review.
    """
    before = _flat(start.study)
    own = _flat(study_text(mine))
    keys = _flat(theirs.study)
    clashes = []
    for key in {**before, **own}:
        if own.get(key) in (before.get(key), keys.get(key)):
            continue
        if keys.get(key) == before.get(key):
            keys[key] = own.get(key)
        else:
            was, now = (each.get(key, "the default") for each in (own, keys))
            clashes.append(f"Your change of {key} to {was} was not saved: someone else has just set it to {now}.")
    given = {key: value for key, value in keys.items() if value is not None}
    overrides = {key.removeprefix(_SCENARIO): given.pop(key) for key in list(given) if key.startswith(_SCENARIO)}
    expected = {name: sha256 for name, sha256 in theirs.files.items() if sha256 != start.files.get(name)}
    draft = replace(mine, given=given, overrides=overrides, expected={**mine.expected, **expected})
    uploaded = {name: file for name, file in mine.held.items() if file.sha256 != start.files.get(name)}
    return offered(replace(draft, chosen=mine.chosen | _settled(draft, theirs)), uploaded), clashes


def returned(draft: Draft, name: str, file: InputFile) -> Draft | None:
    """The draft with a lost file back, known by its hash whatever it is called; or with one that differs from it.

    None if the file has nothing to do with those that are lost.
    """
    same = [each for each, sha256 in draft.lost.items() if sha256 == file.sha256]
    if not same:
        return replace(draft, differing={**draft.differing, name: file}) if name in draft.lost else None
    for each in same:
        draft = draft.with_upload(each, file)
    return draft


def offered(draft: Draft, files: Mapping[str, InputFile]) -> Draft:
    for name, file in files.items():
        draft = returned(draft, name, file) or draft
    return draft


def accepted(draft: Draft, name: str) -> Draft:
    """The draft with the differing file in use, wherever the lost one was."""
    if (file := draft.differing.get(name)) is None:
        return draft
    for role in [role for role in draft.roles if draft.given[f"{role}.file"] == name]:
        draft = draft.with_file(role, file)
    return draft.with_upload(name, file) if name in draft.lost else draft


def demo_note(name: str) -> str:
    """The entry of the history by which a demo's files are made again."""
    return f"Loaded the demo {name}."


def demo_of(review: Review) -> dict[str, InputFile]:
    """Those of the review's files that its demo gives, if it began as one."""
    notes = {each.text for each in review.history if each.kind == "workspace"}
    demo = next((name for name in DEMOS if demo_note(name) in notes), None)
    files = [InputFile(*each) for each in demo_files(demo).items()] if demo else []
    return {file.name: file for file in files if file.sha256 in review.files.values()}


def _settled(draft: Draft, review: Review) -> set[str]:
    """The keys that no guess may change, those left out included. What was still to be guessed stays open."""
    read = [role for role in draft.roles if any(key in draft.given for key in column_keys(role))]
    settled = {*draft.given, *(key for role in read for key in keys_of(role))}
    is_study_file = "format" in read_draft(review.study)[0] and not review.study.startswith(_UNFINISHED)
    whole = review.tables or is_study_file or SUGGESTED.intersection(draft.given)
    settled |= {own_key(name, key) for name in draft.variables for key in every_key()}
    return settled | SUGGESTED if whole else settled


def study_text(draft: Draft) -> str:
    """A study file, which states its `format`; or the keys so far, while they are invalid or lack their models."""
    with suppress(InputError):
        if draft.variables or draft.chosen >= SUGGESTED or SUGGESTED.intersection(draft.given):
            return draft.description().to_toml()
    return _UNFINISHED + draft_toml(draft.given, draft.overrides)


def _flat(study: str) -> dict[str, Any]:
    """The given keys, with each scenario as one. Format 1 goes without saying."""
    given, scenarios = read_draft(study)
    named: Mapping[str, Any] = {_SCENARIO + name: changes for name, changes in scenarios.items()}
    return {key: value for key, value in {**given, **named}.items() if (key, value) != ("format", 1)}
