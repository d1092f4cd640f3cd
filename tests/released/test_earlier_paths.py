"""Every released name still imports from its old path, and takes its old arguments.

`interface.txt` lists them as `module:name(parameters)`, where `=` marks a parameter that had a default. Lines are only
ever added to it.
"""

import inspect
import re
import subprocess
import sys
from functools import reduce
from importlib import import_module
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

from saecore.base.cache import StageCache
from saecore.estimators.fit import fit_period
from saecore.released.paths import MOVED
from tests.helpers import make_population, make_settings

LINES = (Path(__file__).parent / "interface.txt").read_text(encoding="utf-8").splitlines()


def accepts_old_calls(found, parameters):
    """Try the shortest and the longest call by position, and the longest by name."""
    signature = inspect.signature(found)
    positional, _, keywords = re.sub(r"\*\w*(, |$)", "|", re.sub(r"\*\*\w+", "", parameters)).partition("|")
    positional, keywords = (re.findall(r"\w+=?", each) for each in (positional, keywords))
    names = [each.rstrip("=") for each in positional]
    assert list(signature.parameters)[: len(names)] == names
    signature.bind(*names, **{each.rstrip("="): None for each in keywords})
    signature.bind(
        *(each for each in positional if not each.endswith("=")),
        **{each: None for each in keywords if not each.endswith("=")},
    )


def test_every_released_name_imports_and_takes_its_old_arguments():
    broken = []
    for line in LINES:
        module, name, parameters = re.fullmatch(r"([\w.]+):([\w.]+)(?:\((.*)\))?", line).groups()
        try:
            found = reduce(getattr, name.split("."), import_module(module))
            if parameters is not None:
                accepts_old_calls(found, parameters)
        except (ImportError, AttributeError, TypeError, AssertionError) as error:
            broken.append(f"{line}: {error}")
    assert len(LINES) > 1000
    assert broken == []


def test_the_table_lists_released_modules_alone():
    assert {f"saecore.{name}" for name in MOVED} <= {line.partition(":")[0] for line in LINES}


@pytest.mark.parametrize(
    "statement",
    [
        "from saecore.estimators.stages import Stages",
        "from saecore.study.settings import ESTIMATORS; assert ESTIMATORS[:2] == ('direct', 'mc')",
        "from saecore.whatif.price import *; price, Weighting",
        "import saecore.present.tables as tables; tables.html_table",
    ],
)
def test_an_old_path_works_as_a_programs_first_import(statement):
    subprocess.run([sys.executable, "-W", "error", "-c", statement], check=True)


def test_an_old_path_gives_the_very_same_object_and_no_other_name():
    from saecore.models.training import Fit, FittedModel
    from saecore.whatif import price, weight_diagnostics

    assert Fit is FittedModel and price.price is weight_diagnostics.weight_diagnostics
    with pytest.raises(AttributeError, match="prize"):
        price.prize  # noqa: B018
    with pytest.raises(ModuleNotFoundError):
        import_module("saecore.whatif.prize")


def test_patching_an_old_path_reaches_the_new_home_and_is_undone():
    stages, home = map(import_module, ("saecore.estimators.stages", "saecore.estimators.area.ybarra_lohr"))
    original = home.ybarra_lohr
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stages, "ybarra_lohr", print)
        assert home.ybarra_lohr is print
    assert home.ybarra_lohr is original
    with mock.patch("saecore.estimators.stages.ybarra_lohr", print):
        assert home.ybarra_lohr is print
    assert home.ybarra_lohr is original


def test_the_released_stages_keep_a_method_for_each_stage():
    population, settings = make_population(), make_settings({"estimation.replicates": 20})
    stages = import_module("saecore.estimators.stages").Stages(population, settings, StageCache())
    assert stages.used("mc") is None
    np.testing.assert_array_equal(stages.eblup().mse, fit_period(population, settings).get("eblup").mse)
    assert stages.used("mc") is stages.mc() and stages.mc().plan is stages.calibration_plan()
    assert stages.size_effect("log").shape == (12,)
