"""A stage's cache key is whatever it read."""

from dataclasses import replace

import pytest

from saecore.base.cache import StageCache
from saecore.base.errors import Unavailable
from saecore.estimators.context import Stages, stage
from tests.helpers import make_population, make_settings

POPULATION = make_population(size=200)


@stage("level")
def level(stages):
    calibration = stages.settings.calibration
    if not calibration.prediction:
        raise Unavailable("No prediction.")
    return calibration.level


@stage("described")
def described(stages):
    if stages.settings.direct.kind == "greg":
        return stages.settings.direct.x
    try:
        return level(stages)
    except Unavailable:
        return "none"


@stage("copied")
def copied(stages):
    return stages.settings.vifh.model_copy().damping


def result(function, cache, changes=None, population=POPULATION):
    return function(Stages(population, make_settings(changes), cache))


@pytest.mark.parametrize(
    ("changes", "expected", "recomputed"),
    [
        ({"seed": 2, "calibration.type": "hajek", "direct.x": ["x"]}, "domain", {}),
        ({"direct.kind": "ht"}, "domain", {"described": 1}),
        ({"direct.kind": "greg", "direct.x": ["x"]}, ("x",), {"described": 1}),
        ({"calibration.level": "region"}, "region", {"described": 1, "level": 1}),
        ({"calibration.prediction": False}, "none", {"described": 1}),
    ],
)
def test_a_stage_repeats_only_if_something_that_it_read_has_changed(changes, expected, recomputed):
    cache = StageCache()
    result(described, cache)
    before = cache.computed.copy()
    assert result(described, cache, changes) == expected
    assert result(described, cache) == "domain"
    assert cache.computed - before == recomputed


def test_the_reads_of_a_cached_or_unavailable_stage_pass_to_its_caller():
    cache = StageCache()
    assert result(described, cache, {"calibration.prediction": False}) == "none"
    result(level, cache)
    assert result(described, cache) == "domain"
    assert result(described, cache, {"calibration.level": "region"}) == "region"


def test_a_method_counts_as_reading_its_whole_table():
    cache = StageCache()
    assert [result(copied, cache, {"vifh.damping": each}) for each in (0.1, 0.2, 0.1)] == [0.1, 0.2, 0.1]
    assert cache.computed["copied"] == 2


def test_other_data_are_never_answered_from_the_cache():
    cache = StageCache()
    result(level, cache)
    result(level, cache, population=replace(POPULATION, key="other"))
    assert cache.computed["level"] == 2


def test_a_run_repeats_no_stage_that_the_cache_has_no_room_for():
    stages = Stages(POPULATION, make_settings(), StageCache(max_bytes=0))
    assert described(stages) == level(stages) == "domain"
    assert stages.cache.computed == {"described": 1, "level": 1}


def test_a_setting_cannot_be_read_after_its_stage_has_ended():
    lazy = result(stage("lazy")(lambda stages: lambda: stages.settings.seed), StageCache())
    with pytest.raises(RuntimeError, match="'seed'"):
        lazy()
