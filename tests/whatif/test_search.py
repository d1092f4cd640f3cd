import pandas as pd
import pytest

import saecore
from saecore.base.progress import Stopped
from saecore.present.tables.trial import conclusion
from saecore.whatif.search import ranked, try_all
from tests.whatif.trials import trial_study


def test_every_subset_has_the_figures_of_its_own_run():
    study = trial_study()
    study = study.with_description(study.description.with_scenario("regional", {"calibration.level": "region"}))
    table = try_all(study, ["size", "noise"], scenario="regional", estimator="eblup")
    assert set(table["variables"]) == {(), ("size",), ("noise",), ("size", "noise")}
    assert table["rank"].tolist() == [1, 2, 3, 4] and table["points"].is_monotonic_decreasing
    for row in table.itertuples():
        changes = {"calibration.x": row.variables, "calibration.level": "region", "estimation.estimators": ["eblup"]}
        results = saecore.run(trial_study().with_changes(changes))
        assert row.good == results.reliability["good"][0]
        assert row.median_rrmse == pytest.approx(results.quantiles["median"][0], rel=1e-12)


def test_a_set_that_fails_everywhere_comes_last_although_its_stand_in_is_good():
    table = try_all(trial_study(), ["rare", "noise"], periods=["2024"])
    failing = table[["rare" in each for each in table["variables"]]]
    assert failing["rank"].tolist() == [3, 4] and (failing["fell_back"] == 12).all() and not failing["points"].any()
    assert failing["good"].min() >= table["good"][0]


def test_other_processes_give_the_same_table():
    arguments = trial_study(), ["size", "noise", "log(size)"]
    pd.testing.assert_frame_equal(try_all(*arguments, periods=["2024"], jobs=2), try_all(*arguments, periods=["2024"]))


def test_an_unavailable_estimator_gives_its_reason():
    table = try_all(trial_study().with_changes({"working_model.kind": "logistic-mixed"}), ["noise"])
    assert not table["points"].any() and table["note"].str.startswith("Unavailable").all()


def test_progress_rises_and_can_stop_the_search():
    shares = []

    def progress(share, doing):
        shares.append(share)
        if doing.startswith("Set 3 of 4"):
            raise Stopped

    with pytest.raises(Stopped):
        try_all(trial_study(), ["size", "noise"], progress=progress)
    assert shares == sorted(shares) and shares[-1] == 0.5


@pytest.mark.parametrize(
    ("candidates", "options", "message"),
    [
        (list("abcdefg"), {}, "1 to 6"),
        ("size", {}, "a list"),
        (["size", "size"], {}, "twice"),
        (["absent"], {}, "no auxiliary column"),
        (["size"], {"estimator": "direct"}, "does not affect"),
        (["size"], {"periods": ["1999"]}, "no period"),
        (["size"], {"scenario": "other"}, "no scenario"),
        (["size"], {"jobs": 0}, "jobs"),
    ],
)
def test_bad_input_is_named(candidates, options, message):
    with pytest.raises(saecore.InputError, match=message):
        try_all(trial_study(), candidates, **options)


@pytest.mark.parametrize(
    ("points", "said"),
    [
        ((10, 10.5, 10.5), "None of these variables is worth adding"),
        (
            (10, 14, 14.5),
            "Calibrate on a: it gives 14 good and 0 sufficient domains against 10 and 0",
        ),
        (
            (10, 14, 15),
            "Calibrate on a + b: it gives 15 good and 0 sufficient domains against 10 and 0",
        ),
    ],
)
def test_the_conclusion_takes_the_smallest_set_within_a_point_of_the_best(points, said):
    common = {"sufficient": 0, "fell_back": 0, "median_rrmse": 0.1}
    sets = zip([(), ("a",), ("a", "b")], points, strict=True)
    assert conclusion(ranked({"variables": own, "points": n, "good": n, **common} for own, n in sets)).startswith(said)
