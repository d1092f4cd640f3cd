"""An office's policy: a file with the tables `[quality]` and `[publication]`, which is copied into a study's keys."""

from pathlib import Path
from typing import Any

import tomli_w
from pydantic import ValidationError

from saecore.base import limits
from saecore.base.errors import InputError, listed
from saecore.study.description import Description, explained, parsed_toml
from saecore.study.fields import Table
from saecore.study.keys import Changes, dotted, nested
from saecore.study.policy_settings import POLICY_KEYS, POLICY_TABLES, SDMX_KEYS, PublicationSettings, QualitySettings

POLICY_FILE = "policy.toml"
_WHERE = "Policy file"


class Policy(Table):
    quality: QualitySettings = QualitySettings()
    publication: PublicationSettings = PublicationSettings()

    @classmethod
    def of(cls, given: Changes, where: str = _WHERE) -> "Policy":
        """From dotted keys, such as a study's. Those of other tables are passed over."""
        own = {key: each for key, each in given.items() if key.partition(".")[0] in POLICY_TABLES and each is not None}
        try:
            return cls.model_validate(nested(own))
        except ValidationError as error:
            raise InputError(*(f"{where}: {explained(each)}." for each in error.errors()[:20])) from None

    @classmethod
    def from_toml(cls, content: bytes | str) -> "Policy":
        document = parsed_toml(content, "policy")
        if others := [repr(name[:80]) for name in document if name not in POLICY_TABLES]:
            raise InputError(f"{_WHERE}: it may hold only [quality] and [publication], and has {listed(others)}.")
        if not (given := dotted(document)):
            raise InputError(f"{_WHERE}: it is empty. Give it a table [quality] or [publication].")
        return cls.of(given)

    @classmethod
    def load(cls, path: str | Path) -> "Policy":
        try:
            with Path(path).open("rb") as file:
                return cls.from_toml(file.read(limits.STUDY_FILE_BYTES + 1))
        except OSError as error:
            raise InputError(f"Cannot read the policy file {path}: {error.strerror}.") from None

    @property
    def changes(self) -> dict[str, Any]:
        """What makes a study follow it: all of its classes and rounding, and those names for SDMX that it gives."""
        given = dotted(self.model_dump(exclude_unset=True))
        return {key: given.get(key) for key in POLICY_KEYS if key in given or key not in SDMX_KEYS}

    def is_followed_by(self, given: Changes) -> bool:
        """Whether it would change no value of a study with these keys."""
        return Policy.of(given).model_dump() == Policy.of({**given, **self.changes}).model_dump()

    def to_toml(self) -> str:
        """For other studies, so without the dataflow, which is this one's."""
        given = dotted(self.model_dump(exclude_defaults=True))
        given.pop("publication.dataflow", None)
        thresholds = {"quality.good": self.quality.good, "quality.sufficient": self.quality.sufficient}
        return tomli_w.dumps(nested(thresholds | given))


def departures(description: Description) -> list[str]:
    """The variables and scenarios whose own keys overrule the study's policy."""
    shared = Policy.of(description.given)
    found = []
    for variable, each in (description.variables or {"": description}).items():
        differing = [
            scenario
            for scenario, own in each.scenarios.items()
            if (own.quality.model_dump(), own.publication.model_dump()) != tuple(shared.model_dump().values())
        ]
        whole = len(differing) == len(each.scenarios)
        found += [f"variable {variable}"] if whole else [f"scenario {scenario}" for scenario in differing]
    return list(dict.fromkeys(found))
