"""Estimates that the data rule out are never passed off as precise."""

from dataclasses import replace

import numpy as np
import pytest

from saecore.estimators.fit import fit_period
from saecore.review.quality import relative_error
from tests.helpers import make_population, make_settings

POPULATION = make_population()
LAST = len(POPULATION.domains) - 1
MODELS = {"working_model.x": ["x"], "area_model.z": ["log(x)"], "selection.x": ["log(x)"], "estimation.replicates": 30}


def fitted(y, names, changes=None):
    population = replace(POPULATION, sample=replace(POPULATION.sample, y=y[POPULATION.sample.row]), source=None)
    return fit_period(population, make_settings(MODELS | (changes or {})), estimators=names)


@pytest.mark.parametrize(("preset", "factor"), [("recommended", 0), ("recommended", -1), ("published", -1)])
def test_a_synthetic_estimate_that_its_input_contradicts_is_unreliable(preset, factor):
    y = POPULATION.truth * np.where(POPULATION.frame.domain == LAST, factor, 1)
    fit = fitted(y, ["eblup"], {"estimation.preset": preset})
    eblup, given = fit.get("eblup"), fit.get("mc")
    assert eblup.mse[LAST] == pytest.approx((eblup.estimate[LAST] - given.estimate[LAST]) ** 2)
    assert relative_error(eblup.estimate, np.sqrt(eblup.mse))[LAST] > 0.99
    assert eblup.low[LAST] <= POPULATION.domain_sums(y)[LAST]
    assert ["contradicts" in note for note in eblup.notes] == [False] * LAST + [True]
    assert "contradicted-synthetic" in [notice.code for notice in fit.notices]


def test_a_negative_y_on_the_log_scale_names_the_remedy():
    assert 'scale = "identity"' in fitted(-POPULATION.truth, ["eblup"]).get("eblup").notes[0]


@pytest.mark.parametrize("parameter", ["mean", "total"])
def test_a_share_above_1_has_a_note_and_a_warning(parameter):
    fit = fitted(np.ones(len(POPULATION.frame)), ["direct"], {"direct.kind": "ht", "estimation.parameter": parameter})
    above = POPULATION.domain_sums(POPULATION.sample.weight, POPULATION.sample.row) > POPULATION.n_frame
    assert 0 < above.sum() < len(above)
    assert ["outside the range" in note for note in fit.get("direct").notes] == above.tolist()
    assert "impossible-estimate" in [notice.code for notice in fit.notices]


def test_a_prediction_that_says_nothing_stays_on_the_scale_of_the_data():
    x = POPULATION.frame.variables["x"] * np.where(POPULATION.frame.domain == LAST, 1e-60, 1)
    sample, frame = POPULATION.sample, replace(POPULATION.frame, variables={"x": x})
    others = frame.domain[sample.row] != LAST
    stratum = replace(sample.stratum, index=sample.stratum.index[others])
    sample = replace(sample, row=sample.row[others], y=sample.y[others], weight=sample.weight[others], stratum=stratum)
    settings = make_settings({"area_model.z": ["log(x)"], "estimation.replicates": 30})
    eblup = fit_period(replace(POPULATION, frame=frame, sample=sample), settings, estimators=["eblup"]).get("eblup")
    assert eblup.estimate[LAST] / np.exp(eblup.prediction[LAST]) == pytest.approx(100)
    assert "limited to 100" in eblup.notes[LAST]
