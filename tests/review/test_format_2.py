"""What a review of a format 2 study is told: the choices, the parts of each RMSE, and what the sample contradicts."""

from functools import cache
from io import BytesIO

import numpy as np
import pandas as pd

from saecore.data.study import open_study
from saecore.pipeline import run
from saecore.present.report.methods import choices
from saecore.review.attention import needs_attention
from saecore.review.domain_summary import domain_summary
from saecore.review.tables import Tables
from saecore.study.description import Description
from tests.helpers import TABLES
from tests.review.studies import MODELS, as_files, unit_files, unit_results

SETTINGS = {**TABLES, **MODELS, "format": 2, "estimation.estimators": ["mc", "eblup", "ipw"]}


@cache
def overstated():
    """B claims to hold y, and holds three times as much."""
    source = pd.read_csv(BytesIO(unit_files()["source.csv"].content))
    files = unit_files() | as_files(source=source.assign(value=3 * source["value"]))
    changes = {"source.measures": "y", "guards.source_bias": False, "working_model.kind": "linear"}
    return run(open_study(Description(SETTINGS | changes), files))


def test_what_the_sample_contradicts_is_a_finding_by_domain_and_in_sum():
    found = {each.kind: each for each in needs_attention(Tables.of(overstated()))}
    parameters = overstated().fit().get("ipw").parameters
    assert sorted(found["contradiction"].domains) == sorted(parameters["contradicted_domains"])
    assert len(found["contradiction"].domains) >= 10
    assert f"IPW by {parameters['gap_in_sum']:+.1%}" in found["sum"].sentence and parameters["gap_in_sum"] > 1
    assert "good" not in set(overstated().estimates.query("estimator == 'ipw' and rmse > 0")["quality"])


def test_precision_csv_rebuilds_every_rmse():
    results = overstated()
    parts = pd.read_csv(BytesIO(results.files()["precision.csv"]))
    rebuilt = parts.groupby(["domain", "estimator"])["value"].sum() ** 0.5
    stated = results.estimates.set_index(["domain", "estimator"])["rmse"].dropna()
    np.testing.assert_allclose(rebuilt[stated.index], stated)
    assert len(rebuilt) == len(stated)
    own = domain_summary(Tables.of(results), "D05", fit=results.fit()).precision
    np.testing.assert_allclose(own["value"], parts.loc[parts["domain"] == "D05", "value"])


def test_each_choice_is_recorded_and_reported_with_its_reason_or_as_overridden():
    tables = Tables.of(overstated())
    recorded = {each["key"]: each for each in tables.record["choices"]["base"]}
    assert [key for key, each in recorded.items() if each["overridden"]] == ["working_model.kind"]
    text = choices(tables.description, "base")["Choice of defaults"]
    assert "Linear, as the study says, in place of the default (Ratio)" in text
    assert all(each["reason"] in text for each in recorded.values() if not each["overridden"])
    assert choices(unit_results().study.description, "base") == {}


def test_the_details_rebuild_an_estimate_on_the_relative_scale():
    details = overstated().details("eblup").query("rmse > 0")
    np.testing.assert_allclose(details["estimate"], details["expected"] + details["size"] * details["prediction"])


def test_an_estimator_that_is_never_good_is_a_finding():
    results = run(open_study(Description({**SETTINGS, "estimation.estimators": ["unit_eblup"]}), unit_files()))
    (doubt,) = (each for each in needs_attention(results) if each.kind == "doubt")
    assert set(doubt.domains) == set(results.estimates.query("rmse > 0")["domain"])
