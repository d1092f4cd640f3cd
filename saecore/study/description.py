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
from saecore.study.document import document_of, keys_of_document
from saecore.study.keys import DENOMINATOR, UNSET, VARIABLES, Changes, all_keys, changed, difference, nested
from saecore.study.ratios import denominator_of, is_ratio, keys_of_term, may_differ
from saecore.study.settings import FORMAT, Settings, YKind
from saecore.study.variables import (
    SCENARIOS,
    by_variable,
    check_variables,
    for_each,
    of_variable,
    unknown_variable,
    with_variable,
)

__all__ = ["BASE", "UNSET", "Changes", "Description", "resolve"]

BASE = "base"
Kinds = Mapping[str, YKind]


@dataclass(frozen=True)
class Description:
    """The keys that were given, for the base and for each scenario. Always valid: a bad change raises InputError.

    `given` also has the keys of any variables, as `variables.NAME.KEY`. What takes one variable then takes the first.
    """

    given: Changes
    overrides: Mapping[str, Changes] = field(default_factory=dict)
    kinds: Kinds = field(default_factory=dict, repr=False, compare=False)
    """The kind of y that each scenario's data show, on which some defaults depend. A `Study` fills it in."""
    variable_kinds: Mapping[str, Kinds] = field(default_factory=dict, repr=False, compare=False)
    """The same for each variable."""
    variables: Mapping[str, "Description"] = field(init=False, repr=False, compare=False)
    """Each variable as a study of its own."""
    scenarios: Mapping[str, Settings] = field(init=False, repr=False, compare=False)
    """The complete settings of every scenario, `base` first."""

    def __post_init__(self) -> None:
        own = by_variable(self.given)
        check_variables(own)
        variables = for_each(own, self._of_variable)
        object.__setattr__(self, "variables", variables)
        object.__setattr__(self, "scenarios", self.variable().scenarios if variables else self._resolved())
        object.__setattr__(self, "kinds", self.variable().kinds)

    def _of_variable(self, name: str) -> "Description":
        return Description(*of_variable(self.given, self.overrides, name), self.variable_kinds.get(name, {}))

    def _resolved(self) -> dict[str, Settings]:
        if len(self.overrides) > limits.SCENARIOS:
            raise InputError(f"The study has {len(self.overrides):,} scenarios; the limit is {limits.SCENARIOS}.")
        if any(name.strip().casefold() in (BASE, "") for name in self.overrides):
            raise InputError(f"A scenario needs a name, and not {BASE!r}, which is the main scenario's.")
        scenarios = {BASE: resolve(self.given, "Study file", *self._kinds_of(BASE))}
        for name, changes in self.overrides.items():
            if any(key.partition(".")[0] == VARIABLES for key in changes):
                raise InputError(
                    f"Scenario {name!r} applies to every variable, and cannot name one. "
                    "A variable's own scenario is written as [variables.NAME.scenarios.NAME]."
                )
            scenarios[name] = resolve(changed(self.given, changes), f"Scenario {name!r}", *self._kinds_of(name))
        return scenarios

    def _kinds_of(self, scenario: str) -> tuple[YKind, YKind]:
        """Of y, and of any denominator."""
        return self.kinds.get(scenario, "amount"), self.kinds.get(denominator_of(scenario), "amount")

    def term(self, term: str) -> "Description":
        """The study of a ratio's numerator or denominator, as a total. A scenario that is no ratio stays as it is."""
        keys = {name: self.only(name).given for name in self.scenarios}
        kinds = {}
        for name, given in keys.items():
            keys[name] = keys_of_term(given, term) if is_ratio(given) else given
            if kind := self.kinds.get(denominator_of(name) if is_ratio(given) and term == DENOMINATOR else name):
                kinds[name] = kind
        base = keys.pop(BASE)
        return Description(base, {name: difference(base, given) for name, given in keys.items()}, kinds)

    def variable(self, name: str | None = None) -> "Description":
        """One variable as a study of its own: by default the first, or the study itself if it has no variables."""
        if name is None:
            return next(iter(self.variables.values()), self)
        if name not in self.variables:
            raise unknown_variable(name, self.variables)
        return self.variables[name]

    def with_variable(self, name: str, description: "Description") -> "Description":
        """Give a variable the keys and scenarios of a study of one variable. The others keep their settings."""
        self.variable(name)
        keys = with_variable(self.given, self.overrides, name, description.given, description.overrides)
        return Description(*keys, variable_kinds={**self.variable_kinds, name: description.kinds})

    @property
    def base(self) -> Settings:
        return self.scenarios[BASE]

    @property
    def file_names(self) -> tuple[str, ...]:
        """Every file that some variable or scenario names."""
        if self.variables:
            return tuple(dict.fromkeys(name for each in self.variables.values() for name in each.file_names))
        every = [each for settings in self.scenarios.values() for each in (settings, *settings.terms)]
        tables = [table for each in every for table in (*each.tables.values(), each.map) if table]
        return tuple(dict.fromkeys(table.file for table in tables))

    def choices(self, name: str = BASE) -> tuple[Choice, ...]:
        """The defaults that were chosen for a scenario from its data and its other keys, with the reasons."""
        return choices_for(self.only(name).given, self.kinds.get(name, "amount"))

    def overrides_choice(self, choice: Choice, name: str = BASE) -> bool:
        """Whether the scenario has another value than the one that was chosen for it."""
        return self.only(name).given.get(choice.key, choice.value) != choice.value

    def with_kinds(self, kinds: Kinds) -> "Description":
        """The same keys, with the defaults for the kind of y that each scenario's data show."""
        if self.variables:
            return self.with_variable_kinds({**self.variable_kinds, next(iter(self.variables)): kinds})
        return self if kinds == self.kinds else Description(self.given, self.overrides, kinds)

    def with_variable_kinds(self, kinds: Mapping[str, Kinds]) -> "Description":
        return self if kinds == self.variable_kinds else Description(self.given, self.overrides, variable_kinds=kinds)

    def chosen(self, names: Collection[str] | None) -> dict[str, Settings]:
        """The settings of the named scenarios, or of all."""
        if unknown := [repr(name) for name in names or () if name not in self.scenarios]:
            raise InputError(f"The study has no scenario {listed(unknown)}. It has: {listed(self.scenarios, 20)}.")
        return {name: settings for name, settings in self.scenarios.items() if names is None or name in names}

    @classmethod
    def from_toml(cls, content: bytes | str) -> "Description":
        document = parsed_toml(content)
        version = document.get("format", 1)
        if type(version) is int and version > FORMAT:
            raise InputError(
                f"The study file has format {version}, and this release reads up to {FORMAT}. Upgrade saecore."
            )
        return cls(*keys_of_document(document))

    def to_toml(self) -> str:
        """The given keys only, so that a preset still fills in the rest when the file is loaded."""
        given = {key: value for key, value in self.given.items() if value is not None}
        return tomli_w.dumps(document_of({"format": 1, **given}, self.overrides))

    def with_changes(self, changes: Changes) -> "Description":
        """Change the base. Variables and scenarios keep their overrides."""
        return Description(changed(self.given, changes), self.overrides, self.kinds, self.variable_kinds)

    def with_scenario(self, name: str, changes: Changes) -> "Description":
        """Add a scenario, or replace the one of that name."""
        return Description(self.given, {**self.overrides, name: dict(changes)})

    def without_scenario(self, name: str) -> "Description":
        return Description(self.given, {other: each for other, each in self.overrides.items() if other != name})

    def only(self, name: str) -> "Description":
        """One scenario as a study of its own."""
        if self.variables:
            return self.variable().only(name)
        return Description(self.given if name == BASE else changed(self.given, self.overrides[name]))

    def promoted(self, name: str, keep_base_as: str) -> "Description":
        """Make a scenario the base. The others, and the former base under its new name, keep their settings."""
        if self.variables:
            whole = self
            for variable, each in self.variables.items():
                if name in each.overrides:
                    whole = whole.with_variable(variable, each.promoted(name, keep_base_as))
            return whole
        if keep_base_as in self.overrides and keep_base_as != name:
            raise InputError(f"There is already a scenario named {keep_base_as!r}. Choose another name.")
        base = self.only(name).given
        others = {keep_base_as: self.given} | {each: self.only(each).given for each in self.overrides if each != name}
        return Description(base, {other: difference(base, given) for other, given in others.items()})


def resolve(
    given: Changes, where: str = "Study file", kind: YKind = "amount", denominator_kind: YKind = "amount"
) -> Settings:
    """Fill in the preset and the defaults, and check every key."""
    own = {key: value for key, value in given.items() if key != DENOMINATOR}
    try:
        settings = Settings.model_validate(nested({**defaults(own, kind), **own}))
    except ValidationError as error:
        raise InputError(*(f"{where}: {explained(each)}." for each in error.errors()[:20])) from None
    changes = given.get(DENOMINATOR, {})
    if not isinstance(changes, Mapping):
        raise InputError(f"{where}: {DENOMINATOR} should be a table, written [{DENOMINATOR}].")
    if shared := [repr(key) for key in changes if not may_differ(key)]:
        raise InputError(
            f"{where}: [{DENOMINATOR}] cannot set {listed(shared)}. It has its own source, truth and models, and "
            "shares the rest with the numerator."
        )
    if not is_ratio(given):
        return settings
    return settings.over(resolve(keys_of_term(given, DENOMINATOR), f"{where}, [{DENOMINATOR}]", denominator_kind))


def parsed_toml(content: bytes | str, kind: str = "study") -> dict[str, Any]:
    if len(content) > limits.STUDY_FILE_BYTES:
        raise InputError(f"The {kind} file is larger than the limit of {limits.STUDY_FILE_BYTES:,} bytes.")
    try:
        if isinstance(content, bytes):
            content = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        if any(line.partition("=")[0].count(".") > 200 for line in content.splitlines() if line[:1] != "#"):
            raise RecursionError  # The parser takes quadratic time over a long dotted key.
        return tomllib.loads(content)
    except UnicodeDecodeError:
        raise InputError(f"The {kind} file is not UTF-8 text. Save it as UTF-8.") from None
    except RecursionError:
        raise InputError(f"The {kind} file is nested too deeply to be a {kind}.") from None
    except ValueError as error:
        raise InputError(f"The {kind} file is not valid TOML: {error}.") from None


def explained(error: ErrorDetails) -> str:
    key = ".".join(part for part in error["loc"] if isinstance(part, str))[:200]
    if error["type"] == "extra_forbidden":
        return f"unknown key {key!r}. The nearest is {nearest(key, [*all_keys(), SCENARIOS, VARIABLES])!r}"
    if error["type"] == "missing":
        return f"{key} needs {'two values' if isinstance(error['loc'][-1], int) else 'a value'}"
    if error["type"] == "value_error":
        return f"{key}{': ' if key else ''}{error['ctx']['error']}"
    expected = {
        "tuple_type": "should be a list in square brackets",
        "model_type": f"should be a table, written [{key}]",
    }.get(error["type"], error["msg"].removeprefix("Input ").replace("Tuple ", "").replace(" after validation", ""))
    return f"{key} is {repr(error['input'])[:80]}, but {expected}"
