"""Reprs are short, and hold no unit's id or value."""

import dataclasses
import pkgutil
import re
from importlib import import_module

import saecore
from saecore.base.concise import Concise

NOT_HANDED_TO_SCRIPTS = ("present", "ui", "cli", "released", "__main__")
ARRAY = re.compile(r"NDArray|ndarray|Floats|Ints|Bools|pandas|pyarrow")


def core_dataclasses():
    for module in pkgutil.walk_packages(saecore.__path__, "saecore."):
        if module.name.split(".")[1] not in NOT_HANDED_TO_SCRIPTS:
            members = vars(import_module(module.name)).values()
            yield from (each for each in members if isinstance(each, type) and dataclasses.is_dataclass(each))


def holds_arrays(kind):
    declared = [str(field.type) for field in dataclasses.fields(kind)]
    return any(ARRAY.search(each) for each in declared if not each.startswith("collections.abc.Callable"))


def test_every_dataclass_that_holds_arrays_derives_from_concise():
    holding = {kind for kind in core_dataclasses() if holds_arrays(kind)}
    assert len(holding) > 50
    assert [kind for kind in holding if not issubclass(kind, Concise)] == []
