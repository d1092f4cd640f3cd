"""Seeded synthetic populations whose truth is known, each with the study that suits it.

Listing the demos imports no numerical library; a demo's own module is imported when its files are asked for.
"""

import importlib
from collections.abc import Mapping
from dataclasses import dataclass

from saecore.base.errors import InputError

STUDY_FILE = "study.toml"


@dataclass(frozen=True)
class Demo:
    title: str
    description: str


DEMOS: Mapping[str, Demo] = {
    "turnover": Demo(
        "Monthly turnover by activity",
        "Twelve months of turnover in 59 service activities, with VAT returns that cover six times the sample.",
    ),
    "investment": Demo(
        "Annual investment by activity",
        "Investment in 67 activities, often zero, with a second survey that covers only the larger enterprises.",
    ),
    "vacancies": Demo(
        "Quarterly job vacancies by municipality",
        "Four quarters of vacancy counts in 47 municipalities that the design ignores, with online advertisements.",
    ),
    "vat-only": Demo(
        "Turnover from VAT returns alone",
        "Turnover in 23 service activities with no probability sample, from a source that misses small enterprises.",
    ),
    "cut-off": Demo(
        "Shop sales under cut-off sampling",
        "Sales in 48 provinces, from a sample that the smaller half of the shops can never enter.",
    ),
    "poverty": Demo(
        "Poverty rate by district",
        "The share of adults at risk of poverty in 36 districts within 7 regions, from a sample and a register.",
    ),
    "business": Demo(
        "Quarterly turnover and wages by activity and size",
        "Five quarters of two variables and their ratio, by section, division and size class, from a rotating panel.",
    ),
}


def demo_files(name: str, seed: int = 1) -> dict[str, bytes]:
    """A demo's data files and its `study.toml`, by file name. The seed decides the population, A and B."""
    if name not in DEMOS:
        raise InputError(f"There is no demo named {name!r}. The demos are: {', '.join(DEMOS)}.")
    from saecore.base.arrays import random_stream

    module = importlib.import_module(f"{__name__}.{name.replace('-', '_')}")
    return module.build(random_stream(seed, "demo", name)).files(f"{DEMOS[name].title} (synthetic)", seed)
