"""The tables of neighbours and of covariances, and the borders on a map."""

import numpy as np
import pandas as pd
import pytest

from saecore import InputError
from saecore.data.neighbours import neighbours_of, shared_borders
from tests.estimators.borrowing import PLAIN, over_space, over_time, space_study, time_study

SQUARES, NEIGHBOURS = over_space(side=3)
SERIES, COVARIANCES = over_time(domains=4, years=(2020, 2021, 2022))
PAIR = {"neighbours.domain": "domain", "neighbours.neighbour": "neighbour"}
OF_PERIODS = {"covariances.domain": "domain", "covariances.period": "first", "covariances.other_period": "second"}


def with_row(table, **cells):
    return pd.concat([table, pd.DataFrame([table.iloc[0].to_dict() | cells])], ignore_index=True)


def test_the_roles_are_guessed_whatever_the_columns_are_called():
    guessed = space_study(SQUARES, NEIGHBOURS.set_axis(["from", "to"], axis=1).assign(weight=2.5)).guessed
    assert [guessed[f"neighbours.{key}"] for key in ("domain", "neighbour", "weight")] == ["from", "to", "weight"]
    guessed = time_study(SERIES, COVARIANCES).guessed
    assert guessed.items() >= (OF_PERIODS | {"covariances.covariance": "covariance"}).items()


def test_weights_are_scaled_by_row_over_the_domains_that_exist():
    table = with_row(with_row(NEIGHBOURS.assign(weight=2.0), neighbour="elsewhere"), domain="D04", neighbour=None)
    table.loc[0, "weight"] = 6
    study = space_study(SQUARES, table)
    data = study.inputs["base"].periods[0]
    weights = pd.DataFrame(neighbours_of(data).weights.toarray(), data.domains.codes, data.domains.codes)
    assert weights.loc["D00", ["D01", "D03"]].tolist() == [0.75, 0.25] and np.allclose(weights.sum(axis=1), 1)
    assert [each.code for each in study.notices] == ["pair-left-out"]


def test_a_table_that_lists_each_border_once_is_questioned():
    study = space_study(SQUARES, NEIGHBOURS[NEIGHBOURS["domain"] < NEIGHBOURS["neighbour"]])
    assert [each.code for each in study.notices] == ["one-way-neighbours"]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (with_row(NEIGHBOURS, neighbour="D00"), "its own neighbour"),
        (with_row(NEIGHBOURS), "more than once"),
        (with_row(NEIGHBOURS.assign(weight=1.5), neighbour="D08", weight=-1), "negative"),
        (NEIGHBOURS.assign(neighbour="X" + NEIGHBOURS["neighbour"]), "no row names two of the study's domains"),
    ],
)
def test_faulty_neighbours_are_refused(table, message):
    with pytest.raises(InputError, match=message):
        space_study(SQUARES, table, PLAIN | PAIR)


def correlations(table):
    return time_study(SERIES, table, PLAIN | OF_PERIODS).inputs["base"].periods[0].correlations


def test_a_whole_matrix_gives_the_same_as_its_upper_half():
    diagonal = SERIES.assign(first=SERIES["year"], second=SERIES["year"], covariance=SERIES["variance"])
    lower = COVARIANCES.rename(columns={"first": "second", "second": "first"})
    for table in (COVARIANCES, pd.concat([COVARIANCES, lower, diagonal[lower.columns]])):
        found = correlations(table)
        np.testing.assert_allclose([found["2021"], found["2022"]], [[0.5] * 4, [0.25] * 4])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (COVARIANCES.assign(covariance=9.0), "larger than the product of its two standard errors"),
        (with_row(COVARIANCES, covariance=0.1), "two covariances"),
        (with_row(COVARIANCES, second=2020), "is not the estimate's variance"),
        (with_row(COVARIANCES, covariance=None), "no value"),
        (COVARIANCES.assign(second=1999), "no row names one of the study's domains and two of its periods"),
    ],
)
def test_faulty_covariances_are_refused(table, message):
    with pytest.raises(InputError, match=message):
        correlations(table)


def test_covariances_need_periods():
    with pytest.raises(InputError, match=r"\[covariances\] needs \[areas\] with a period"):
        time_study(SERIES[SERIES["year"] == 2020], COVARIANCES, PLAIN | OF_PERIODS | {"areas.period": None})


def box(x, y, width=1.0):
    return [(np.array([[x, y], [x + width, y], [x + width, y + width], [x, y + width], [x, y]]),)]


def test_borders_on_an_untidy_map():
    bow_tie = [(np.array([[0, -1], [1, 0], [0, 0], [1, -1], [0, -1.0]]),)]
    outlines = {
        "middle": box(0, 0),
        "across a sliver": box(1.0001, 0),
        "at a corner": box(-1, 1),
        "inside, with no hole": box(0.4, 0.4, 0.01),
        "crossing itself": bow_tie,
        "an exclave": [*box(9, 9), *box(-1, 0)],
        "far away": box(5, 5),
        "not on the map": [],
    }
    borders = pd.DataFrame(shared_borders(list(outlines.values())).toarray(), outlines, outlines)
    assert borders.equals(borders.T)
    assert set(borders.index[borders["middle"] == 1]) == {
        "across a sliver",
        "inside, with no hole",
        "crossing itself",
        "an exclave",
    }
    assert not borders[["far away", "not on the map"]].to_numpy().any()


def test_a_variable_does_not_inherit_the_covariances_of_other_estimates():
    study = time_study(SERIES, COVARIANCES).with_changes({"variables.first.label": "First"})
    other = {"variables.second.areas.estimate": "truth"}
    with pytest.raises(InputError, match="covariances do not belong"):
        study.with_changes(other)
    without = study.with_changes(other | {"variables.second.covariances": ""})
    assert without.variable("second").inputs["base"].periods[0].correlations is None
