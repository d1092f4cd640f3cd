"""What docs/commands.md says that weights.csv reproduces, checked on the files as a user would."""

import io

import numpy as np
import pandas as pd
import pytest

import saecore
from tests.whatif.trials import trial_tables

TABLES = trial_tables(size=900)
KEYS = ["estimator", "domain"]
SETTINGS = {
    "frame.domain": "domain",
    "frame.region": "region",
    "working_model.x": ["size"],
    "estimation.estimators": ["direct", "mc"],
    "estimation.variance": "linearised",
}
EXACT = {"calibration.soft": False}
ON_DIRECT = EXACT | {"calibration.fallback": "direct"}


def written(settings, tables=TABLES):
    files = saecore.run(saecore.Study.from_frames(**tables, settings=SETTINGS | settings)).files()
    text = {"id": str, "domain": str, "note": str}
    return {name: pd.read_csv(io.BytesIO(files[name]), dtype=text) for name in files if name.endswith(".csv")}


def weighted_sums(files, table, column):
    weights = files["weights.csv"]
    values = weights["id"].map(table.astype({"id": str}).set_index("id")[column])
    return weights.assign(term=weights["weight"] * values).groupby(KEYS)["term"].sum()


@pytest.mark.parametrize(
    ("settings", "with_offset"),
    [
        ({}, {"direct", "mc"}),
        ({"estimation.parameter": "mean", "calibration.x": ["noise"]}, {"direct", "mc"}),
        (EXACT | {"direct.kind": "hajek", "calibration.x": ["rare"]}, {"mc"}),
        ({"direct.kind": "ht", "calibration.x": ["rare"]} | ON_DIRECT, set()),
        ({"direct.kind": "greg", "direct.x": ["size"], "calibration.type": "hajek"} | ON_DIRECT, set()),
        ({"estimation.preset": "published", "calibration.x": ["noise"], "calibration.level": "region"}, set()),
    ],
)
def test_the_weights_and_the_offset_give_the_total(settings, with_offset):
    files = written(settings)
    offsets = files["offsets.csv"].set_index(KEYS)["offset"]
    rebuilt = weighted_sums(files, TABLES["sample"], "turnover") + offsets
    if settings.get("estimation.parameter") == "mean":
        rebuilt = rebuilt.div(files["domains.csv"].set_index("domain")["n_frame"], level="domain")
    estimates = files["estimates.csv"].set_index(KEYS)["estimate"].dropna()
    np.testing.assert_allclose(rebuilt[estimates.index], estimates, rtol=1e-9)
    assert set(offsets[offsets != 0].index.get_level_values("estimator")) == with_offset


def test_only_an_estimate_whose_note_says_that_it_was_moved_differs():
    sample = TABLES["sample"]
    rare = sample.assign(turnover=np.random.default_rng(1).binomial(1, 0.05, len(sample)) * sample["turnover"])
    files = written({"working_model.kind": "linear", "calibration.x": ["noise"]}, TABLES | {"sample": rare})
    rebuilt = weighted_sums(files, rare, "turnover") + files["offsets.csv"].set_index(KEYS)["offset"]
    rows = files["estimates.csv"].set_index(KEYS).dropna(subset="estimate")
    moved = rows["note"].fillna("").str.contains("was moved")
    assert moved.any() and (np.isclose(rebuilt[rows.index], rows["estimate"], rtol=1e-9) == ~moved).all()


@pytest.mark.parametrize(("measures", "reproduces"), [("y", True), ("proxy", False)])
def test_the_weights_of_b_give_ipw_unless_it_weights_predictions(measures, reproduces):
    files = written({"source.measures": measures, "estimation.estimators": ["ipw"]})
    estimates = files["estimates.csv"].set_index(KEYS)["estimate"].dropna()
    rebuilt = weighted_sums(files, TABLES["source"], "vat")[estimates.index]
    assert np.allclose(rebuilt, estimates, rtol=1e-9) == reproduces
