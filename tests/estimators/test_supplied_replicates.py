"""Supplied replicate weights, against the textbook sums written out in NumPy."""

import numpy as np
import pandas as pd
import pytest

import saecore
from saecore.data.estimates import NEVER_GOOD
from saecore.estimators.design.variance import variance_methods

pytestmark = pytest.mark.usefixtures("in_process")
PSUS = 12
COLUMNS = [f"w{number}" for number in range(1, PSUS + 1)]
ROLES = {
    **{f"frame.{key}": key for key in ("id", "domain")},
    **{f"sample.{key}": key for key in ("id", "y")},
    **dict.fromkeys(["frame.stratum", "frame.region", "sample.stratum", "sample.psu"]),
    "sample.weight": "w",
    "working_model.x": ["x"],
    "area_model.z": [],
}
JK1 = (PSUS - 1) / PSUS


def survey(seed=0):
    """A frame, a fifth of it in twelve groups, and the multipliers of the jackknife that drops one group at a time."""
    rng = np.random.default_rng(seed)
    x = rng.lognormal(2, 0.5, 600)
    frame = pd.DataFrame({"id": np.arange(600), "domain": np.repeat(list("abcdef"), 100), "x": x})
    sample = frame.iloc[::5, :2].assign(y=3 * x[::5] * rng.lognormal(0, 0.3, 120), w=rng.uniform(4, 6, 120))
    group = np.arange(120) % PSUS
    return frame, sample.reset_index(drop=True), (group[:, None] != np.arange(PSUS)) / JK1


def weights_of(sample, multipliers):
    return pd.DataFrame(sample[["w"]].to_numpy() * multipliers, sample.index, COLUMNS).assign(id=sample["id"])


def study_of(frame, sample, weights, **changes):
    settings = {**ROLES, "replicate_weights.type": "jk1", "direct.kind": "hajek"}
    settings |= {key.replace("__", "."): value for key, value in changes.items()}
    return saecore.Study.from_frames(frame, sample.drop(columns="domain"), replicate_weights=weights, settings=settings)


def direct(study):
    return saecore.run(study, estimators="direct").estimates.set_index("domain")


def hajek(sample, weights):
    by_domain = pd.get_dummies(sample["domain"]).to_numpy(float).T
    with np.errstate(invalid="ignore"):
        return 100 * (by_domain @ (weights * sample[["y"]].fillna(0).to_numpy())) / (by_domain @ weights)


def squares(sample, multipliers):
    weight = sample[["w"]].to_numpy()
    return (hajek(sample, weight * multipliers) - hajek(sample, weight)) ** 2


def test_every_way_of_giving_the_same_weights_gives_the_textbook_variance():
    frame, sample, multipliers = survey()
    weights = weights_of(sample, multipliers)
    expected = np.sqrt(JK1 * squares(sample, multipliers).sum(axis=1))
    as_multipliers = weights_of(sample.assign(w=1.0), multipliers)
    studies = [
        study_of(frame, sample, weights.sample(frac=1, random_state=1)),
        study_of(frame, sample.merge(weights), None),
        study_of(frame, sample, as_multipliers, replicate_weights__multipliers=True),
        study_of(frame, sample, weights.assign(w0=sample["w"], id=sample["id"].map("{:04}".format))),
        study_of(frame, sample.assign(w=sample["w"] / 100), weights_of(sample, multipliers / 100)),
        study_of(frame, sample, weights, format=1),
    ]
    for study in studies:
        np.testing.assert_allclose(direct(study)["rmse"], expected, rtol=1e-9)


def test_rscales_follow_the_numbers_of_the_columns_and_not_their_order():
    frame, sample, multipliers = survey()
    weights = weights_of(sample, multipliers)
    rscales = np.linspace(0.8, 1, PSUS)
    study = study_of(
        frame,
        sample,
        weights[sorted(weights)],
        replicate_weights__type="jkn",
        replicate_weights__rscales=rscales.tolist(),
    )
    np.testing.assert_allclose(direct(study)["rmse"] ** 2, squares(sample, multipliers) @ rscales)


def test_nonresponse_is_made_up_for_in_each_replicate():
    frame, sample, multipliers = survey()
    sample.loc[::7, "y"] = np.nan
    study = study_of(frame, sample, weights_of(sample, multipliers), sample__nonresponse="reweight", direct__kind="ht")

    def totals(weights):
        responding = weights * sample[["y"]].notna().to_numpy()
        raised = responding * weights.sum(axis=0) / responding.sum(axis=0)
        return pd.get_dummies(sample["domain"]).to_numpy(float).T @ (raised * sample[["y"]].fillna(0).to_numpy())

    weight = sample[["w"]].to_numpy()
    expected = JK1 * ((totals(weight * multipliers) - totals(weight)) ** 2).sum(axis=1)
    np.testing.assert_allclose(direct(study)["rmse"] ** 2, expected)


@pytest.mark.parametrize("by_period", [True, False])
def test_a_file_of_their_own_serves_each_period_or_all(by_period):
    frame, sample, multipliers = survey()
    later = np.roll(multipliers, 1, axis=0)[::-1] if by_period else multipliers
    panel = pd.concat([sample.assign(year=2024), sample.assign(year=2025, y=sample["y"] ** 1.1)])
    weights = weights_of(sample, multipliers)
    if by_period:
        weights = pd.concat([weights_of(sample, later).assign(year=2025), weights.assign(year=2024)])
    found = direct(study_of(frame, panel.reset_index(drop=True), weights, sample__period="year"))
    expected = JK1 * squares(panel[panel["year"] == 2025], later).sum(axis=1)
    np.testing.assert_allclose(found.loc[found["period"] == "2025", "rmse"] ** 2, expected)


def test_the_total_and_its_change_come_from_the_same_replicates():
    frame, sample, multipliers = survey()
    later = sample.assign(y=sample["y"] * np.random.default_rng(2).lognormal(0.1, 0.1, 120))
    panel = pd.concat([sample.assign(year=2024), later.assign(year=2025)], ignore_index=True)
    study = study_of(frame, panel, weights_of(sample, multipliers), sample__period="year")
    results = saecore.run(study, estimators="direct")
    weights = sample[["w"]].to_numpy() * np.c_[np.ones(120), multipliers]
    before, after = (hajek(each, weights).sum(axis=0) for each in (sample, later))

    def error(values):
        return np.sqrt(JK1 * ((values[1:] - values[0]) ** 2).sum())

    np.testing.assert_allclose(results.aggregates["rmse"], [error(before), error(after)])
    change = results.changes.set_index("level").loc["total"]
    assert change["difference_rmse"] == pytest.approx(error(after - before))
    assert change["growth_rmse"] == pytest.approx(error(after / before), rel=0.01)  # It is linearised.


def test_a_study_with_no_frame_takes_them_too():
    _, sample, multipliers = survey()
    settings = {"sample.domain": "domain", "sample.y": "y", "sample.weight": "w", "estimation.parameter": "mean"}
    sample_with_weights = sample.merge(weights_of(sample, multipliers))
    study = saecore.Study.from_frames(sample=sample_with_weights, settings=settings | {"replicate_weights.type": "jk1"})
    np.testing.assert_allclose((100 * direct(study)["rmse"]) ** 2, JK1 * squares(sample, multipliers).sum(axis=1))


def test_an_empty_replicate_is_made_up_for_and_a_single_psu_has_no_variance():
    frame, sample, _ = survey()
    rng = np.random.default_rng(3)
    multipliers = 2.0 * rng.permuted(np.tile(np.arange(PSUS) % 2, (120, 1)), axis=1)
    multipliers[:20, 0] = 0
    multipliers[20:40] = multipliers[20] * rng.normal(1, 0.01, (20, PSUS))
    weights = weights_of(sample, multipliers)
    found = direct(study_of(frame, sample, weights, replicate_weights__type="brr"))
    assert found.loc["a", "rmse"] ** 2 == pytest.approx(np.nanmean(squares(sample, multipliers)[0]))
    assert "Empty in 1 of 12 replicates" in found.loc["a", "note"] and NEVER_GOOD in found.loc["a", "note"]
    assert found.loc["a", "quality"] != "good" and found.loc["c", "note"] == ""
    soft = direct(study_of(frame, sample, weights, replicate_weights__type="brr", direct__kind="assisted"))
    as_ratio = {"direct__kind": "ht", "estimation__parameter": "ratio", "sample__denominator": "two"}
    mean = direct(study_of(frame, sample.assign(two=2.0), weights, replicate_weights__type="brr", **as_ratio))
    np.testing.assert_allclose(200 * mean["rmse"], found["rmse"])
    assert NEVER_GOOD in mean.loc["a", "note"]
    for each in (found, soft, mean):
        assert np.isnan(each.loc["b", "rmse"]) and "as one PSU" in each.loc["b", "note"]


def test_soft_calibration_is_repeated_as_if_each_replicate_were_the_sample():
    frame, sample, multipliers = survey()
    fit = saecore.run(study_of(frame, sample, weights_of(sample, multipliers), direct__kind=None)).fit()
    for name in ("direct", "mc"):
        recipe = fit.estimates[name].plan.recipe
        mean, mean_total = recipe.assisting
        weights = recipe.soft.applied(sample[["w"]].to_numpy() * multipliers)
        totals = mean_total[:, None] + recipe.sum(weights * (sample["y"].to_numpy() - mean)[:, None])
        expected = JK1 * ((totals - fit.estimates[name].estimate[:, None]) ** 2).sum(axis=1)
        np.testing.assert_allclose(fit.estimates[name].mse, expected)


@pytest.mark.parametrize("scale", ["relative", "log", "identity"])
def test_the_area_models_take_the_supplied_variance(scale):
    frame, sample, multipliers = survey()
    source = frame.iloc[::2, :1].assign(value=frame["x"] * np.random.default_rng(1).lognormal(1, 0.2, 600))
    settings = {**ROLES, "replicate_weights.type": "jk1", "area_model.scale": scale, "estimation.replicates": 20}
    study = saecore.Study.from_frames(
        frame, sample, source, replicate_weights=weights_of(sample, multipliers), settings=settings
    )
    plain, wider = (
        saecore.run(each, estimators=["eblup", "yl"]).estimates.query("estimator in ['eblup', 'yl']")["rmse"]
        for each in (study, study.with_changes({"replicate_weights.scale": 1.5 * JK1}))
    )
    assert len(plain) == 12 and (plain > 0).all() and not np.allclose(plain, wider)


@pytest.mark.parametrize(
    ("spoil", "changes", "message"),
    [
        (lambda w: w.iloc[1:], {}, "ids that have no row in"),
        (lambda w: pd.concat([w, w.iloc[:1]], ignore_index=True), {}, "more than once"),
        (lambda w: w.drop(columns="w7"), {}, "no column for 7"),
        (lambda w: w.assign(w01=w["w1"]), {}, "share their numbers"),
        (lambda w: w.assign(w3=w["w3"].mask(w.index == 4)), {}, "'w3': the cell is empty"),
        (lambda w: w.assign(w3=0.0), {}, "every weight is 0 in 'w3'"),
        (lambda w: w, {"replicate_weights__prefix": "rep"}, "begin with 'w'"),
        (lambda w: w, {"replicate_weights__rscales": [1, 1]}, "has 2 values, but there are 12"),
        (lambda w: w, {"replicate_weights__type": "fay"}, "needs rho"),
        (lambda w: w, {"replicate_weights__type": "other"}, "needs scale"),
        (lambda w: w, {"replicate_weights__multipliers": True}, "look like weights"),
        (lambda w: w.assign(**(w[COLUMNS] > 0) / JK1), {}, "look like multipliers"),
        (lambda w: w.assign(**w[COLUMNS] * 3), {}, "sum to 3 times"),
    ],
)
def test_bad_input_is_refused_with_its_cause(spoil, changes, message):
    frame, sample, multipliers = survey()
    with pytest.raises(saecore.InputError, match=message):
        study_of(frame, sample, spoil(weights_of(sample, multipliers)), **changes)


def test_a_wrong_type_unused_weights_and_a_simulation_are_all_announced():
    frame, sample, multipliers = survey()
    study = study_of(frame, sample, weights_of(sample, multipliers))
    assert not study.notices and (direct(study)["quality"] == "good").any()
    assert "jackknife (JK1)" in " ".join(variance_methods(study.description.base)["Design variance"])

    mistyped = study.with_changes({"replicate_weights.type": "bootstrap"})
    assert [each.code for each in mistyped.notices] == ["replicate-scale"]
    assert (direct(mistyped)["quality"] != "good").all()
    unused = saecore.run(study.with_changes({"estimation.variance": "linearised"}), estimators="direct")
    assert "replicates-unused" in [each.code for each in unused.notices]
    simulation = saecore.simulate(study, saecore.Experiment(samples=2), estimators="direct")
    assert "replicates-not-simulated" in [each.code for each in simulation.notices] and simulation.tallies
    with pytest.raises(saecore.InputError, match=r"needs \[replicate_weights\]"):
        study.with_changes({"replicate_weights": None, "estimation.variance": "supplied"})
