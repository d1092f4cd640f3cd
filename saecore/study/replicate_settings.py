"""The study file's `[replicate_weights]` table."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from saecore.study.fields import Name, as_tuple
from saecore.study.file_settings import FileSettings

TABLE = "replicate_weights"
ReplicateType = Literal["jk1", "jkn", "brr", "fay", "bootstrap", "sdr", "other"]
REPLICATE_TYPES: dict[ReplicateType, str] = {
    "jk1": "jackknife (JK1)",
    "jkn": "stratified jackknife (JKn)",
    "brr": "balanced repeated replication",
    "fay": "Fay's balanced repeated replication",
    "bootstrap": "bootstrap",
    "sdr": "successive difference replication",
    "other": "other",
}


class ReplicateWeightsSettings(FileSettings):
    """Replicate weights that came with A: the columns named `prefix` and a number.

    A variance is `scale` × Σ `rscales`_r (θ_r − c)², where `centre` says what c is.
    """

    id: Name
    period: Name | None = None
    prefix: Name
    type: ReplicateType
    rho: Annotated[float, Field(ge=0, lt=1)] | None = None
    scale: Annotated[float, Field(gt=0)] | None = None
    rscales: Annotated[tuple[Annotated[float, Field(ge=0)], ...], BeforeValidator(as_tuple)] | None = None
    centre: Literal["estimate", "mean"] = "estimate"
    multipliers: bool = False

    @model_validator(mode="after")
    def _factors_are_known(self) -> Self:
        if self.type == "fay" and self.rho is None:
            raise ValueError("Fay's method needs rho, which is 0.5 if the weights are multiplied by 0.5 and 1.5")
        if self.type != "fay" and self.rho is not None:
            raise ValueError('rho belongs to Fay\'s method: set type = "fay", or leave rho out')
        if self.type == "other" and self.scale is None:
            raise ValueError('type = "other" needs scale, the factor before the sum of squares')
        if self.rscales is not None and not any(self.rscales):
            raise ValueError("rscales needs a value above 0")
        return self

    def scale_for(self, replicates: int) -> float:
        """The given `scale`, or else the type's own for that many replicates."""
        if self.scale is not None:
            return self.scale
        return {
            "jk1": (replicates - 1) / replicates,
            "jkn": 1,
            "brr": 1 / replicates,
            "fay": 1 / (replicates * (1 - (self.rho or 0)) ** 2),
            "bootstrap": 1 / (replicates - 1),
            "sdr": 4 / replicates,
        }[self.type]


def has_replicates(given: Mapping[str, Any]) -> bool:
    return any(key.startswith(f"{TABLE}.") for key in given)


def replicate_defaults(given: Mapping[str, Any]) -> dict[str, Any]:
    """Weights that are given are used. They are in A's file unless another is named, and are then read as A is."""
    if not has_replicates(given):
        return {}
    in_sample = all(given.get(f"{TABLE}.{key}") in (None, given.get(f"sample.{key}")) for key in ("file", "sheet"))
    as_sample = ("id", "period", *FileSettings.model_fields) if in_sample else ("id", "file")
    inherited = {f"{TABLE}.{key}": given[f"sample.{key}"] for key in as_sample if f"sample.{key}" in given}
    return {**inherited, "estimation.variance": "supplied"}
