"""Settings whose choices are the entries of a registry.

The registries hold the estimators' and models' functions, so they lie in later layers. They are named here, and loaded
when a setting is first checked.
"""

from dataclasses import dataclass
from importlib import import_module
from typing import Any

from pydantic_core import core_schema

from saecore.base.registry import Registry


@dataclass(frozen=True)
class Registered:
    """In `Annotated[str, Registered(module, name)]`, it allows the names in that registry and no others."""

    module: str
    name: str

    @property
    def registry(self) -> Registry[Any]:
        return getattr(import_module(self.module), self.name)

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_after_validator_function(self._checked, handler(source))

    def _checked(self, name: str) -> str:
        if name not in self.registry:
            raise ValueError(self.registry.unknown(name))
        return name


ESTIMATOR = Registered("saecore.estimators.registry", "ESTIMATORS")
WORKING_MODEL = Registered("saecore.models.registry", "WORKING_MODELS")
