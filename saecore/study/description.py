"""The study file as the user wrote it: reading, checking, changing and writing it."""

import tomllib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import tomli_w
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from saecore.base import limits
from saecore.base.errors import InputError, listed, nearest
from saecore.study.defaults import Choice, choices_for, defaults
from saecore.study.settings import FORMAT, Settings, YKind, table_of

BASE = "base"
UNSET = ""
"""In a scenario, `key = ""` takes away the base's value, since TOML has no null."""

Changes = Mapping[str, Any]
"""Values by dotted key, such as `{"calibration.x": ["employees"]}`. None restores the default, or removes a table."""


@dataclass(frozen=True)
class Description:
    """The keys that were given, for the base and for each scenario. Always valid: a bad change raises InputError."""

    given: Changes
    overrides: Mapping[str, Changes] = field(default_factory=dict)
    kinds: Mapping[str, YKind] = field(default_factory=dict, repr=False, compare=False)
    """The kind of y that each scenario's data show, on which some defaults depend. A `Study` fills it in."""
    scenarios: Mapping[str, Settings] = field(init=False, repr=False, compare=False)
    """The complete settings of every scenario, `base` first."""

    def __post_init__(self) -> None:
        if len(self.overrides) > limits.SCENARIOS:
            raise InputError(f"The study has {len(self.overrides):,} scenarios; the limit is {limits.SCENARIOS}.")
        if any(name.strip().casefold() in (BASE, "") for name in self.overrides):
            raise InputError(f"A scenario needs a name, and not {BASE!r}, which is the main scenario's.")
        scenarios = {BASE: resolve(self.given, kind=self.kinds.get(BASE, "amount"))}
        for name, changes in self.overrides.items():
            scenarios[name] = resolve(
                _changed(self.given, changes), f"Scenario {name!r}", self.kinds.get(name, "amount")
            )
        object.__setattr__(self, "scenarios", scenarios)

    @property
    def base(self) -> Settings:
        return self.scenarios[BASE]

    @property
    def file_names(self) -> tuple[str, ...]:
        """Every file that some scenario names."""
        tables = [table for each in self.scenarios.values() for table in (*each.tables.values(), each.map) if table]
        return tuple(dict.fromkeys(table.file for table in tables))

    def choices(self, name: str = BASE) -> tuple[Choice, ...]:
        """The defaults that were chosen for a scenario from its data and its other keys, with the reasons."""
        return choices_for(self.only(name).given, self.kinds.get(name, "amount"))

    def overrides_choice(self, choice: Choice, name: str = BASE) -> bool:
        """Whether the scenario has another value than the one that was chosen for it."""
        return self.only(name).given.get(choice.key, choice.value) != choice.value

    def with_kinds(self, kinds: Mapping[str, YKind]) -> "Description":
        """The same keys, with the defaults for the kind of y that each scenario's data show."""
        return self if kinds == self.kinds else Description(self.given, self.overrides, kinds)

    def chosen(self, names: Collection[str] | None) -> dict[str, Settings]:
        """The settings of the named scenarios, or of all."""
        if unknown := [repr(name) for name in names or () if name not in self.scenarios]:
            raise InputError(f"The study has no scenario {listed(unknown)}. It has: {listed(self.scenarios, 20)}.")
        return {name: settings for name, settings in self.scenarios.items() if names is None or name in names}

    @classmethod
    def from_toml(cls, content: bytes | str) -> "Description":
        document = _parse(content)
        version = document.get("format", 1)
        if type(version) is int and version > FORMAT:
            raise InputError(
                f"The study file has format {version}, and this release reads up to {FORMAT}. Upgrade saecore."
            )
        scenarios = document.pop("scenarios", {})
        if not isinstance(scenarios, dict) or not all(isinstance(each, dict) for each in scenarios.values()):
            raise InputError("Study file: write each scenario as a table, such as [scenarios.hybrid].")
        return cls(_dotted(document), {name: _dotted(changes) for name, changes in scenarios.items()})

    def to_toml(self) -> str:
        """The given keys only, so that a preset still fills in the rest when the file is loaded."""
        document = _nested({"format": 1, **self.given})
        if self.overrides:
            document["scenarios"] = {
                name: _nested({key: UNSET if value is None else value for key, value in changes.items()})
                for name, changes in self.overrides.items()
            }
        return tomli_w.dumps(document)

    def with_changes(self, changes: Changes) -> "Description":
        """Change the base. Scenarios keep their overrides."""
        return Description(_changed(self.given, changes), self.overrides, self.kinds)

    def with_scenario(self, name: str, changes: Changes) -> "Description":
        """Add a scenario, or replace the one of that name."""
        return Description(self.given, {**self.overrides, name: dict(changes)})

    def without_scenario(self, name: str) -> "Description":
        return Description(self.given, {other: each for other, each in self.overrides.items() if other != name})

    def only(self, name: str) -> "Description":
        """One scenario as a study of its own."""
        return Description(self.given if name == BASE else _changed(self.given, self.overrides[name]))

    def promoted(self, name: str, keep_base_as: str) -> "Description":
        """Make a scenario the base. The others, and the former base under its new name, keep their settings."""
        if keep_base_as in self.overrides and keep_base_as != name:
            raise InputError(f"There is already a scenario named {keep_base_as!r}. Choose another name.")
        base = self.only(name).given
        others = {keep_base_as: self.given} | {each: self.only(each).given for each in self.overrides if each != name}
        return Description(base, {other: _difference(base, given) for other, given in others.items()})


def resolve(given: Changes, where: str = "Study file", kind: YKind = "amount") -> Settings:
    """Fill in the preset and the defaults, and check every key."""
    try:
        return Settings.model_validate(_nested({**defaults(given, kind), **given}))
    except ValidationError as error:
        raise InputError(*(f"{where}: {_explain(each)}." for each in error.errors()[:20])) from None


def _parse(content: bytes | str) -> dict[str, Any]:
    if len(content) > limits.STUDY_FILE_BYTES:
        raise InputError(f"The study file is larger than the limit of {limits.STUDY_FILE_BYTES:,} bytes.")
    try:
        if isinstance(content, bytes):
            content = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        if any(line.partition("=")[0].count(".") > 200 for line in content.splitlines() if line[:1] != "#"):
            raise RecursionError  # The parser takes quadratic time over a long dotted key.
        return tomllib.loads(content)
    except UnicodeDecodeError:
        raise InputError("The study file is not UTF-8 text. Save it as UTF-8.") from None
    except RecursionError:
        raise InputError("The study file is nested too deeply to be a study.") from None
    except ValueError as error:
        raise InputError(f"The study file is not valid TOML: {error}.") from None


def _dotted(document: Mapping[str, Any]) -> dict[str, Any]:
    given = {}
    for name, value in document.items():
        if isinstance(value, dict) and (value or not table_of(name)):
            given.update({f"{name}.{key}": each for key, each in value.items()} or {name: value})
        elif value != {}:
            given[name] = value
    return given


def _nested(given: Changes) -> dict[str, Any]:
    document: dict[str, Any] = {}
    for key, value in given.items():
        table, dot, name = key.partition(".")
        if not dot:
            document[key] = value
        elif isinstance(document.setdefault(table, {}), dict):
            document[table][name] = value
    return document


def _changed(given: Changes, changes: Changes) -> dict[str, Any]:
    result = dict(given)
    for key, value in changes.items():
        if (value is None or value == UNSET) and _is_known(key):
            result = {other: each for other, each in result.items() if key not in (other, other.partition(".")[0])}
        else:
            result[key] = list(value) if isinstance(value, tuple) else value
    return result


def _difference(start: Changes, end: Changes) -> dict[str, Any]:
    return {key: end.get(key) for key in {**start, **end} if start.get(key) != end.get(key)}


def _all_keys() -> list[str]:
    tables = {name: table_of(name) for name in Settings.model_fields}
    return [*tables, *(f"{name}.{key}" for name, table in tables.items() if table for key in table.model_fields)]


def _is_known(key: str) -> bool:
    return key in _all_keys()


def _explain(error: ErrorDetails) -> str:
    key = ".".join(part for part in error["loc"] if isinstance(part, str))[:200]
    if error["type"] == "extra_forbidden":
        return f"unknown key {key!r}. The nearest is {nearest(key, [*_all_keys(), 'scenarios'])!r}"
    if error["type"] == "missing":
        return f"{key} needs {'two values' if isinstance(error['loc'][-1], int) else 'a value'}"
    if error["type"] == "value_error":
        return f"{key}{': ' if key else ''}{error['ctx']['error']}"
    expected = {
        "tuple_type": "should be a list in square brackets",
        "model_type": f"should be a table, written [{key}]",
    }.get(error["type"], error["msg"].removeprefix("Input ").replace("Tuple ", "").replace(" after validation", ""))
    return f"{key} is {repr(error['input'])[:80]}, but {expected}"
