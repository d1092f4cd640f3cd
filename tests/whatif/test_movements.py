import numpy as np
import pandas as pd
import pytest

import saecore
from saecore.estimators.fit import fit_period
from saecore.whatif.movements import movements
from saecore.whatif.variants import Fits, Variant, differences, estimators_to_compare, unused_name
from tests.helpers import make_settings
from tests.whatif.trials import trial_study


def rows(*values):
    table = pd.DataFrame(values, columns=["domain", "estimate", "rmse", "quality"])
    return table.assign(scenario="", period="", estimator="mc", rrmse=0.1, ci_low=0, ci_high=0)


def test_movements_by_hand():
    before = [("a", 100, 5, "good"), ("b", -50, 20, "unreliable"), ("c", 7, 0, "good"), ("d", 0, 2, "unavailable")]
    after = [("d", 1, 1, "unreliable"), ("c", 7 + 1e-13, 0, "good"), ("b", -40, 8, "sufficient")]
    after += [("a", 90, np.nan, "unavailable"), ("only here", 1, 1, "good")]
    found = movements(rows(*before), rows(*after)).set_index("domain").sort_index()
    np.testing.assert_allclose(found["change"], [-0.1, 0.2, 0, np.nan])
    np.testing.assert_allclose(found["standard_errors"], [-2, 0.5, 0, 0.5])
    assert found["verdict"].tolist() == ["worse", "better", "same", "better"]


def test_the_replicates_are_shared_so_what_a_change_does_not_reach_stands_still():
    study = trial_study()
    study = study.with_description(study.description.with_scenario("trial", {"calibration.x": ["noise"]}))
    table = saecore.run(study, jobs=1).estimates
    found = movements(table[table["scenario"] == "base"], table[table["scenario"] == "trial"])
    direct, mc = (found[found["estimator"] == each] for each in ("direct", "mc"))
    assert direct["rmse_trial"].equals(direct["rmse_baseline"]) and not direct["change"].any()
    assert len(mc) == 24 and mc["change"].abs().max() > 0.001


@pytest.mark.parametrize(
    ("changes", "stages"),
    [
        ({"calibration.x": ["noise"]}, {"calibrated weights", "mc", "eblup"}),
        ({"calibration.type": "hajek"}, {"calibrated weights", "mc", "eblup"}),
        ({"calibration.distance": "raking"}, {"calibrated weights", "mc", "eblup"}),
        ({"area_model.method": "ml"}, {"eblup"}),
        (
            {"working_model.kind": "knn"},
            {"working model", "anticipated", "direct", "calibrated weights", "mc", "eblup"},
        ),
    ],
)
def test_only_the_stages_affected_are_recomputed(changes, stages):
    cache = saecore.StageCache()
    saecore.run(trial_study(), cache=cache)
    before, trial = cache.computed.copy(), Variant.of(trial_study(), changes)
    fit_period(trial.periods["2024"], trial.settings, cache=cache)
    assert cache.computed - before == dict.fromkeys(stages, 1)


def test_a_variant_is_checked_and_known_by_its_estimates():
    study = trial_study()
    assert Variant.of(study, {"quality.good": 0.1, "calibration.x": []}).key == Variant.of(study, {}).key
    for changes, message in (({"calibration.x": ["absent"]}, "no auxiliary"), ({"calibration.bounds": [2, 3]}, "^cal")):
        with pytest.raises(saecore.InputError, match=message):
            Variant.of(study, changes)
    assert unused_name("a", study.description.with_scenario("a", {}).with_scenario("a 2", {})) == "a 3"


def test_fits_gain_estimators_and_count_their_inputs():
    fits, variant = Fits(), Variant.of(trial_study(), {})
    for name in ("eblup", "direct"):
        fits.add(variant.key, fit_period(variant.periods["2024"], variant.settings, estimators=[name]))
    assert fits.lacking(variant, "2024", ["direct", "mc", "eblup", "ipw"]) == ["ipw"]
    assert fits.lacking(variant, "2023", ["mc"]) == ["mc"]
    fits.keep_only({"another"})
    assert fits.get(variant, "2024") is None


def test_the_calibrated_estimators_are_compared_even_if_not_asked_for():
    assert "ipw" in estimators_to_compare(make_settings(), make_settings())
    plain = {"estimation.estimators": ["direct"]}
    first, second = make_settings(plain), make_settings(plain | {"calibration.x": ["x"], "seed": 2})
    assert estimators_to_compare(first, first) == ("direct",)
    assert estimators_to_compare(first, second) == ("direct", "mc")
    assert differences(first, second) == ["seed", "calibration.x"]
