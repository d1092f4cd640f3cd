"""Every RMSE can be rebuilt from the parts that precision.csv and the Domain page give."""

from dataclasses import replace

import numpy as np
import pytest

from saecore.data.estimates import unavailable, with_mse
from saecore.present.mse_parts import MSE_PARTS
from saecore.review.result_tables import precision_table
from tests.estimators.sources import keeping, settings_with
from tests.helpers import BORROWING, fit_all, make_population

QUICK = {"estimation.replicates": 20, "vifh.replicates": 8, "unit_model.replicates": 8, "unit_model.x": ["x"]}
POPULATION = keeping(make_population(size=900, domains=14, rates=(0.04, 0.2, 1.0)), {0: 0, 3: None})


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"estimation.preset": "published", "area_model.mse": "bootstrap"},
        {"format": 2},
        {"format": 2, "estimation.parameter": "mean", "area_model.method": "reml"},
        {"format": 2, "area_model.scale": "log", "vifh.scale": "log"},
        {"format": 2, "estimation.preset": "published"},
    ],
)
def test_the_parts_sum_to_the_mse_and_each_is_explained(changes):
    fit = fit_all(POPULATION, settings_with(QUICK | BORROWING | changes))
    table = precision_table([fit])
    assert set(table["component"]) <= set(MSE_PARTS) - {"model"}
    assert table["value"].notna().all()
    for name, found in fit.estimates.items():
        sums = table[table["estimator"] == name].groupby("domain")["value"].sum()
        assert len(sums) >= 10
        np.testing.assert_allclose(sums.reindex(POPULATION.domains.codes), found.mse, rtol=1e-9, err_msg=name)


def test_an_mse_where_there_was_none_is_all_of_the_new_part():
    before = replace(unavailable(2, "design", ""), mse=np.array([np.nan, 4.0]))
    parts = with_mse(before, np.array([9.0, 5.0]), "cut-off").parts
    assert {name: each.tolist() for name, each in parts.items()} == {"design variance": [0, 4], "cut-off": [9, 1]}
