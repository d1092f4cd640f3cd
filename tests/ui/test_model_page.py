from functools import partial

import pytest

from saecore.base.cache import StageCache
from saecore.estimators.context import Stages
from saecore.estimators.design.model_calibration import calibrated_weights
from saecore.models.working import cross_validate
from saecore.present.wording import key_help
from saecore.study.settings import PRESETS, Settings, choices
from saecore.ui.sections.model import vector
from saecore.ui.session.draft import ROLES, Draft, keys_of
from tests.data.test_guesses import districts
from tests.models.units import use_few_trees
from tests.ui.dashboard import Dashboard
from tests.ui.studies import as_file, session_with, squares, tables


def test_every_key_of_the_study_file_has_a_widget_and_an_explanation():
    session, found = session_with(), tables()
    session.upload("map", squares(found["frame"]["domain"].unique()))
    dashboard = Dashboard(session=session)
    shown = dashboard.keys | dashboard.open("model").keys
    given = dict(session.draft.given)
    assert dashboard.redraw().session.draft.given == given
    offered = dashboard.widget("setting:estimation.estimators").options
    assert len(offered) == len(choices("estimation.estimators")) - 1  # Rao–Yu needs periods.
    for role in ("areas", "totals", "covariances", "neighbours"):
        session.upload(role, as_file(f"{role}.csv", found["frame"].groupby("domain", as_index=False)["size"].sum()))
    shown |= dashboard.open("data").keys
    for measure in ("standard_error", "cv", "margin"):
        session.change({"areas.variance": None, "areas.standard_error": None, "areas.cv": None})
        session.change({f"areas.{measure}": "size"})
        shown |= dashboard.redraw().keys
    for role in ("frame", "source", "areas", "covariances"):
        session.revise(partial(Draft.without, role=role))
    session.upload("replicate_weights", as_file("weights.csv", found["sample"][["id"]].assign(w1=1.5, w2=2.5)))
    session.change({"replicate_weights.type": "other", "replicate_weights.rho": 0.5})
    shown |= dashboard.redraw().keys
    shown.remove("setting:areas.measure")  # It chooses among those keys, and is none itself.
    shown = {each.replace("variable::", "setting:") for each in shown if not each.endswith(".crossed")}
    keys = {key for name in Settings.model_fields for key in keys_of(name) or [name]}
    keys.remove("sample.denominator")  # It appears only for a ratio.
    keys -= {"estimation.poverty_line", "estimation.poverty_share"}  # They appear only for a poverty measure.
    keys -= {"unit_model.power", "unit_model.shift"}  # They appear only under Box–Cox.
    keys.remove("publication.digits")  # It appears only for a fixed rounding.
    keys.remove("areas.percent")  # It is an option of the control of areas.proportion.
    keys -= {"format", *(f"{role}.file" for role in ROLES)}
    assert keys == {each.split(":")[1] for each in shown if each.startswith("setting:")}
    assert all(map(key_help, keys))


@pytest.mark.parametrize(("own_format", "variance"), [(1, "Stabilised"), (2, "Conditional")])
def test_the_preset_switches_and_says_what_differs(own_format, variance):
    session = session_with(changes={"format": own_format})
    dashboard = Dashboard("model", session).set("setting:estimation.variance", "linearised")
    assert "departs from the preset. Design variance: Linearised" in dashboard.text
    dashboard.set("setting:estimation.preset", "published")
    assert {key: dashboard.widget(f"setting:{key}").value for key in PRESETS["published"]} == PRESETS["published"]
    assert f"Design variance {variance} Rao–Wu–Yue" in dashboard.text and "departs" not in dashboard.text
    assert "rwy" not in dashboard.session.study.description.to_toml()


def test_an_invalid_combination_gives_a_message_and_loses_nothing():
    dashboard = Dashboard("model", session_with()).set("setting:calibration.x", ["size"])
    dashboard.set("setting:calibration.distance", "logit")
    assert "needs bounds" in dashboard.text and dashboard.widget("button:run").disabled
    dashboard.open("data").open("model").click("setting:calibration.bounds").set("setting:calibration.bounds:0", 0.25)
    calibration = dashboard.session.study.description.base.calibration
    assert (calibration.x, calibration.distance, calibration.bounds) == (("size",), "logit", (0.25, 10))


def test_each_working_model_is_cross_validated_once_and_can_be_chosen():
    dashboard = Dashboard("model", session_with())
    assert set(dashboard.charts) == {"fit"} and "predicted y in B, predicted y outside B" in dashboard.text
    assert set(dashboard.set("choice:all-plots", True).charts) == {
        "fit",
        "fit-linear",
        "fit-ratio",
        "fit-knn",
        "fit-linear-mixed",
    }
    study = dashboard.session.study
    fit = cross_validate(study.inputs["base"].periods[0], study.description.base.working_model, 1)
    assert f"R² {fit.r_squared:.3f}" in dashboard.text
    dashboard.click("button:use-knn")
    assert dashboard.widget("setting:working_model.kind").value == "knn"
    assert dashboard.session.cache.computed["cross-validation"] == 4


def test_the_trees_are_cross_validated_only_when_asked_even_if_in_use(monkeypatch):
    use_few_trees(monkeypatch)
    dashboard = Dashboard("model", session_with(changes={"working_model.kind": "forest"}))
    assert "fit-forest" not in dashboard.set("choice:all-plots", True).charts
    assert {"fit-ratio", "fit-forest", "fit-boosting"} <= set(dashboard.set("choice:trees", True).charts)
    assert dashboard.click("button:use-boosting").widget("setting:working_model.kind").value == "boosting"


def test_the_coefficients_are_computed_when_asked_for():
    dashboard = Dashboard("model", session_with())
    assert not dashboard.session.cache.computed["terms"]
    text = dashboard.set("choice:coefficients", True).text
    assert text.count("Term Coefficient Standard error p") == 2 and "selection on y itself" in text
    assert "has no coefficients" in dashboard.set("setting:working_model.kind", "knn").text


@pytest.mark.parametrize(
    "changes",
    [{}, {"calibration.soft": False}, {"calibration.type": "hajek"}, {"calibration.prediction": False, "format": 1}],
)
def test_the_vector_that_is_spelled_out_is_the_one_that_is_calibrated_on(changes):
    study = session_with(tables(size=600), {"calibration.x": ["size"], **changes}).study
    data, settings = study.inputs["base"].periods[0], study.description.base
    plan = calibrated_weights(Stages(data, settings, StageCache()))
    for spelled, name in zip(vector.of_sample(data, settings), plan.asked.names, strict=True):
        assert spelled in (name, f"{name} in B")


def test_area_covariates_are_ranked_before_a_run_and_can_be_adopted():
    dashboard = Dashboard("model", session_with({"areas": districts()}, {"area_model.z": ["noise"]}))
    assert "a little optimistic" in dashboard.text
    assert "log(x)" in dashboard.click("button:use-covariates-0").session.study.description.base.area_model.z


def test_without_an_overlap_the_reason_is_given():
    found = tables()
    found["source"] = found["source"][~found["source"]["id"].isin(found["sample"]["id"])]
    assert "No unit of A is in B" in Dashboard("model", session_with(found)).text


def test_a_scenario_that_no_longer_fits_can_be_removed():
    session = session_with()
    session.adopt(session.study.description.with_scenario("<b>x</b>", {"calibration.x": ["absent"]}))
    dashboard = Dashboard("model", session)
    assert "Scenario '<b>x</b>'" in dashboard.text
    assert dashboard.click("button:remove-scenario-0").session.study
