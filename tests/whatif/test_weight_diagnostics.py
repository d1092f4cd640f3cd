import numpy as np
import pandas as pd
import pytest
from scipy import stats

from saecore.review.result_tables import domain_table
from saecore.whatif.bounds import bounds_hint
from saecore.whatif.totals import totals
from saecore.whatif.weight_diagnostics import domain_weight_diagnostics, weight_diagnostics
from tests.whatif.trials import weighting

SET = {"calibration.x": ["employees", "sector"]}


def units_of(found):
    data = found.fit.data
    rows = data.source.row if found.estimator == "ipw" else data.sample.row
    frame = pd.DataFrame({"employees": data.frame.variables["employees"]})
    frame["domain"] = np.array(data.domains.codes)[data.frame.domain]
    frame["region"] = np.array(data.domains.region.levels)[data.domains.region.index[data.frame.domain]]
    return frame, frame.iloc[rows].assign(w=found.weights)


def test_the_price_is_that_of_the_weights():
    found = weighting(SET, size=700)
    units = units_of(found)[1].assign(ratio=found.weights / found.fit.data.sample.weight)
    by_domain, table, whole = units.groupby("domain"), domain_weight_diagnostics(found), weight_diagnostics(found)
    effective = by_domain["w"].apply(lambda w: w.sum() ** 2 / (w @ w))
    np.testing.assert_allclose(table["effective_units"], effective)
    np.testing.assert_allclose(table["ratio_q3"], by_domain["ratio"].quantile(0.75))
    ranges = by_domain["w"].apply(stats.iqr)
    np.testing.assert_allclose(table["weight_iqr"], ranges)
    assert whole["weight_iqr"] == pytest.approx(ranges.median())
    assert whole["effective_units"] == pytest.approx(effective.sum())
    assert (whole["lowest_ratio"], whole["highest_ratio"]) == (units["ratio"].min(), units["ratio"].max())
    assert whole["negative"] == (units["w"] < 0).sum() == table["negative"].sum() > 0
    assert whole["fell_back"] == table["reason"].str.startswith("Fallback").sum() > 0


def test_ipw_has_its_diagnostics_and_the_unit_models_no_weights():
    found = weighting({"selection.x": ["log(x)"]}, "ipw_fh")
    table, data = domain_weight_diagnostics(found), found.fit.data
    np.testing.assert_allclose(table["coverage"], data.n_source / data.n_frame)
    np.testing.assert_allclose(table["effective_coverage"], table["effective_units"] / data.n_frame)
    np.testing.assert_allclose(domain_table([found.fit])["effective_coverage"], table["effective_coverage"])
    assert weight_diagnostics(found)["weight_cv"] == pytest.approx(table["weight_cv"].median())
    assert weighting({"unit_model.replicates": 2}, "unit_eblup") is None


@pytest.mark.parametrize("estimator", ["mc", "ipw"])
@pytest.mark.parametrize("level", ["domain", "region"])
def test_totals_are_those_of_the_frame_and_the_weights_at_their_own_level(level, estimator):
    found = weighting(SET | {"calibration.level": level, "selection.x": ["log(x)"]}, estimator, size=6000)
    frame, units = units_of(found)
    table = totals(found)
    own = table[table["constraint"] == "employees"]
    assert set(own["level"]) == {level} and table["met"].all() and not table["gap"].any()
    np.testing.assert_allclose(own["target"], frame.groupby(level)["employees"].sum())
    np.testing.assert_allclose(own["achieved"], (units["w"] * units["employees"]).groupby(units[level]).sum())


@pytest.mark.parametrize(
    ("changes", "why"),
    [
        ({}, "The domain fell back"),
        ({"calibration.type": "hajek"}, "Met before the weights were rescaled"),
        ({"calibration.level": "region"}, "Met without 1 domain"),
        ({"calibration.level": "region", "calibration.bounds": [0.99, 1.01]}, "It could not be met"),
    ],
)
def test_a_missed_total_is_never_called_met_and_says_why(changes, why):
    table = totals(weighting({"calibration.x": ["employees"], **changes}, size=700))
    assert (table["met"] == np.isclose(table["achieved"], table["target"], rtol=1e-5)).all()
    assert (table["met"] == (table["why"] == "")).all() and table["why"].str.startswith(why).any()


def test_an_estimator_that_is_not_calibrated_has_no_totals():
    assert totals(weighting({}, "direct")).empty


@pytest.mark.parametrize("distance", ["linear", "raking", "logit"])
@pytest.mark.parametrize(("estimator", "level"), [("mc", "domain"), ("mc", "region"), ("ipw", "domain")])
def test_the_hinted_bounds_free_the_domains_that_they_promise(distance, estimator, level):
    changes = {"calibration.x": ["employees"], "calibration.distance": distance, "calibration.level": level}
    tight = weighting(changes | {"calibration.bounds": [0.9, 1.1]}, estimator)
    hint = bounds_hint(tight)
    wide = weighting(changes | {"calibration.bounds": list(hint.bounds)}, estimator)
    assert 0 < hint.freed <= hint.blocked and 0 < hint.bounds[0] <= 0.9
    assert weight_diagnostics(tight)["fell_back"] - weight_diagnostics(wide)["fell_back"] >= hint.freed


def test_there_is_no_hint_where_the_bounds_are_not_to_blame():
    assert bounds_hint(weighting({}, size=700)) is None
    found = weighting({"calibration.bounds": [-1e6, 1e6]}, size=700)
    assert weight_diagnostics(found)["fell_back"] and bounds_hint(found) is None
