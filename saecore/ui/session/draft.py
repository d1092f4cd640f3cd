"""A study while it is being put together: the files and keys so far, which need not be valid yet."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from pydantic.fields import FieldInfo

from saecore.base.errors import InputError
from saecore.data.files import InputFile, base_name, from_uploads
from saecore.data.guessing import TABLE_ROLES
from saecore.study.defaults import Choice, choices_for, defaults
from saecore.study.description import Changes, Description
from saecore.study.keys import DENOMINATOR
from saecore.study.settings import FORMAT, Settings, YKind, table_of
from saecore.study.variables import by_variable, of_variable, own_key
from saecore.whatif.changes import PRESET, to_preset, without_conflict

ROLES = (*TABLE_ROLES, "map")


def table_name(key: str) -> str:
    return key.partition(".")[0]


def keys_of(table: str) -> list[str]:
    """The dotted keys of one table of the study file."""
    owner = table_of(table)
    return [f"{table}.{name}" for name in owner.model_fields] if owner else []


def every_key() -> set[str]:
    return {key for table in Settings.model_fields for key in keys_of(table)}


def field_of(key: str) -> FieldInfo:
    table, _, name = key.rpartition(".")
    return (table_of(table) or Settings).model_fields[name]


def _meant(settings: Settings) -> set[str]:
    """Every key, but those of the files that the settings lack."""
    return {key for key in every_key() if table_name(key) not in ROLES or getattr(settings, table_name(key))}


@dataclass(frozen=True)
class Draft:
    """`given` and `overrides` are as in a `Description`. `files` are all that can be read: the disk never is.

    `chosen` are the keys that a person set or cleared, which no guess may change. `expected` has the SHA-256 of a
    saved review's files by name: no other content stands in for one, unless it is put there on purpose. `differing`
    has the files that were offered for one, and have other content. `headers` are the rows that looked like data, and
    that a person confirmed as headers. `kind` is that of y, as the files showed it when they were last linked.
    """

    given: Changes = field(default_factory=dict)
    overrides: Mapping[str, Changes] = field(default_factory=dict)
    files: Mapping[str, InputFile] = field(default_factory=dict)
    chosen: frozenset[str] = frozenset()
    expected: Mapping[str, str] = field(default_factory=dict)
    differing: Mapping[str, InputFile] = field(default_factory=dict)
    headers: frozenset[tuple[str, ...]] = field(default=frozenset(), repr=False)
    kind: YKind = "amount"

    @property
    def variables(self) -> tuple[str, ...]:
        return tuple(by_variable(self.given))

    @property
    def roles(self) -> tuple[str, ...]:
        """The roles for which a file is named."""
        return tuple(role for role in ROLES if f"{role}.file" in self.given)

    @property
    def file_names(self) -> list[str]:
        """Every file that the base, a variable or a scenario names."""
        studies = [of_variable(self.given, self.overrides, name) for name in self.variables]
        of_variables = [keys for given, scenarios in studies for keys in (given, *scenarios.values())]
        parts = of_variables or [self.given, *self.overrides.values()]
        parts += [table for keys in parts if isinstance(table := keys.get(DENOMINATOR), Mapping)]
        return list(dict.fromkeys(name for keys in parts for role in ROLES if (name := keys.get(f"{role}.file"))))

    @property
    def awaited(self) -> list[str]:
        return [name for name in self.file_names if not self._upload(name)]

    @property
    def lost(self) -> dict[str, str]:
        """The SHA-256 of each awaited file that the review has had before."""
        return {name: self.expected[name] for name in self.awaited if name in self.expected}

    @property
    def held(self) -> dict[str, InputFile]:
        """The files that are named and here, under the study's names."""
        return {name: file for name in self.file_names if (file := self._upload(name))}

    @property
    def hashes(self) -> dict[str, str]:
        return {name: file.sha256 for name, file in self.held.items()} | self.lost

    def file(self, role: str) -> InputFile | None:
        return self._upload(self.given.get(f"{role}.file", ""))

    def table(self, role: str) -> dict[str, Any]:
        """One table's given keys, without its name."""
        return {key.partition(".")[2]: value for key, value in self.given.items() if table_name(key) == role}

    @property
    def choices(self) -> tuple[Choice, ...]:
        """The defaults that follow from the data and from the other keys, with the reasons."""
        return choices_for(self.given, self.kind)

    def default(self, key: str) -> Any:
        """What the format and the preset give a key that is left out. A list stands for a tuple."""
        plain = None if field_of(key).is_required() else field_of(key).default
        default = defaults(self.given, self.kind).get(key, plain)
        return list(default) if isinstance(default, tuple) else default

    def value(self, key: str) -> Any:
        return self.given.get(key, self.default(key))

    def description(self) -> Description:
        """Raises InputError while the keys do not make a study."""
        return Description(self.given, self.overrides)

    def with_changes(self, changes: Changes) -> "Draft":
        """A person's changes. A new preset sets all that it governs, and a conflicting key makes way.

        A fixed default is never written down. One that was chosen from the data is, once a person picks it too, so
        that other data cannot undo their choice; unless a scenario needs it to be free.
        """
        named = set(changes)
        if PRESET in changes:
            changes = {**to_preset(self.given, self.kind, changes[PRESET]), **changes}
        changes = without_conflict(self.given, changes)
        draft = self._with(changes)
        at_default = [key for key in changes if key in draft.given and draft.given[key] == draft.default(key)]
        free = draft._with(dict.fromkeys(at_default))
        held = free._with({each.key: each.value for each in draft.choices if each.key in at_default})
        return replace(free if free._is_valid and not held._is_valid else held, chosen=self.chosen | named)

    @property
    def _is_valid(self) -> bool:
        try:
            self.description()
        except InputError:
            return False
        return True

    def with_text(self, key: str, text: str) -> "Draft":
        """Set a label or a unit, which may be a variable's. One that is emptied is left out."""
        return self._with({key: text or None})

    def with_guesses(self, guesses: Changes) -> "Draft":
        return self._with({key: value for key, value in guesses.items() if key not in self.chosen})

    def with_description(self, description: Description) -> "Draft":
        """A whole study, in which even a key that is left out is meant. The files stay."""
        chosen = _meant(description.base)
        for name, variable in description.variables.items():
            chosen.update(own_key(name, key) for key in _meant(variable.base))
        return replace(self, given=description.given, overrides=description.overrides, chosen=frozenset(chosen))

    def with_file(self, role: str, file: InputFile) -> "Draft":
        """Put a file in a role. Its columns' roles stay, and so does the folder that the study file gave it."""
        earlier = self.given.get(f"{role}.file", "")
        name = earlier if base_name(earlier) == file.name else file.name
        others = [self.file(other) for other in self.roles if other != role]
        if any(other and other.name == name and other.sha256 != file.sha256 for other in others):
            name = f"{role}/{file.name}"
        return self._with({f"{role}.file": name})._without_spare(self.file(role)).with_upload(name, file)

    def with_upload(self, name: str, file: InputFile) -> "Draft":
        """Hold a file under the name that the study gives it."""
        files = {**self.files, name: file if file.name == name else InputFile(name, file.content)}
        expected = {key: each for key, each in self.expected.items() if key != name}
        differing = {key: each for key, each in self.differing.items() if key in expected}
        return replace(self, files=files, expected=expected, differing=differing)

    def without(self, role: str) -> "Draft":
        draft = replace(self._with(dict.fromkeys(keys_of(role))), chosen=self.chosen.difference(keys_of(role)))
        return draft._without_spare(self.file(role))

    def without_scenario(self, name: str) -> "Draft":
        return replace(self, overrides={other: each for other, each in self.overrides.items() if other != name})

    def _with(self, changes: Changes) -> "Draft":
        """The first key starts a study, which has the latest format."""
        given = {
            **(self.given or {"format": FORMAT}),
            **{key: list(each) if isinstance(each, tuple) else each for key, each in changes.items()},
        }
        return replace(self, given={key: value for key, value in given.items() if value is not None})

    def _without_spare(self, file: InputFile | None) -> "Draft":
        if file is None or any(self._upload(name) is file for name in self.file_names):
            return self
        return replace(self, files={name: each for name, each in self.files.items() if each is not file})

    def _upload(self, name: str) -> InputFile | None:
        try:
            file = from_uploads(self.files, name) if name else None
        except InputError:
            return None
        return file if file and self.expected.get(name, file.sha256) == file.sha256 else None
