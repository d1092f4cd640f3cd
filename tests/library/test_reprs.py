"""Reprs are short, and hold no unit's id or value."""

import dataclasses
import pkgutil
import re
from collections.abc import Mapping
from functools import cached_property, partial
from importlib import import_module

import numpy as np
import pandas as pd

import saecore
from saecore.base.concise import Concise
from saecore.estimators.registry import ESTIMATORS
from tests.library.frames import frames, full_results, full_study

NOT_HANDED_TO_SCRIPTS = ("present", "ui", "cli", "released", "__main__")
ARRAY = re.compile(r"NDArray|ndarray|Floats|Ints|Bools|pandas|pyarrow")
LONGEST_REPR = 3000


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


def reachable(*roots):
    """Every object of saecore's that attributes, properties and containers lead to."""
    seen = {}
    asked = set()
    waiting = list(roots)
    while waiting:
        value = waiting.pop()
        if id(value) in seen:
            continue
        seen[id(value)] = value
        if isinstance(value, dict):
            waiting += value.values()
        elif isinstance(value, list | tuple):
            waiting += value
        elif isinstance(value, partial):
            waiting += value.args
        elif is_ours(value) and hasattr(value, "__dict__"):
            # A property may build another object of its own class, so only one object of each class is asked.
            if type(value) not in asked:
                asked.add(type(value))
                waiting += properties_of(value)
            waiting += vars(value).values()
            if isinstance(value, Mapping):
                waiting += value.values()
    return [each for each in seen.values() if is_ours(each)]


def properties_of(value):
    members = [item for kind in type(value).__mro__ if is_ours_class(kind) for item in vars(kind).items()]
    return [getattr(value, name) for name, each in members if isinstance(each, property | cached_property)]


def is_ours_class(kind):
    return kind.__module__.startswith("saecore.")


def is_ours(value):
    return is_ours_class(type(value))


def planted():
    """The first six digits of every id and value, which survive rounding and scientific notation."""
    frame, sample, source = frames(periods=("2024-Q1", "2024-Q2")).values()
    values = pd.concat([frame["id"], frame["employees"], sample["turnover"], source["vat"]])
    return {f"{each:.12e}".replace(".", "")[:6] for each in values}


def leaks(text, secrets):
    """The numbers in a text that start as a planted one does. Hashes and addresses are no numbers."""
    numbers = re.findall(r"(?<![\w.])\d[\d.,]*(?:e[+-]\d+)?(?!\w)", text)
    return [each for each in numbers if re.sub(r"\D", "", each.partition("e")[0]).lstrip("0")[:6] in secrets]


def test_a_leak_would_be_seen():
    data = full_results().fit().data
    for microdata in (data.sample.y, data.frame.ids, data.source.value, np.asarray(data.frame.variables["employees"])):
        assert leaks(repr(microdata), planted())


def test_nothing_reachable_prints_at_length_or_prints_a_unit(tmp_path):
    results = full_results()
    assert results.estimates.dropna(subset="estimate")["estimator"].nunique() == len(ESTIMATORS)
    workspace = saecore.Workspace(tmp_path)
    review = workspace.save(saecore.Review.of(results).signed("<b>Chair</b>"))
    simulation = saecore.simulate(full_study(), saecore.Experiment(2), estimators="direct")
    found = reachable(results, review, workspace, simulation)
    expected = {"Population", "Sample", "Frame", "Source", "WorkingModel", "Participation", "Recipe", "SourceWeights"}
    expected |= {"Table", "Tables", "Publication", "VifhEstimates", "UnitLevelEstimates", "Tally"}
    assert expected <= {type(each).__name__ for each in found}
    secrets = planted()
    for each in found:
        texts = [repr(each), str(each)]
        assert len(texts[0]) < LONGEST_REPR, type(each)
        if isinstance(each, Concise):
            texts.append(each._repr_html_())
            assert "<script>" not in texts[-1] and "<b>" not in texts[-1]
        for text in texts:
            assert leaks(text, secrets) == [], type(each)
            assert review.id not in text


def test_results_print_as_their_summary():
    results = full_results()
    lines = repr(results).splitlines()
    assert [line.split()[1] for line in lines[-len(ESTIMATORS) :]] == list(ESTIMATORS)
    assert "2, from 2024-Q1 to 2024-Q2" in repr(results)
    assert "&lt;script&gt;" in results._repr_html_() and "<th>median_rrmse</th>" in results._repr_html_()


def test_a_columns_name_stays_text():
    name = "<i>rate</i>\x1b[31m"
    table = pd.DataFrame({"area": list("abc"), name: [1.5, 2.5, 3.5], "variance": 1.0})
    study = saecore.Study.from_frames(areas=table, settings={"areas.estimate": name})
    assert "&lt;i&gt;rate" in study._repr_html_() and "\x1b" not in repr(study)
