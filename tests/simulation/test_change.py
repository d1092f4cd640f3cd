"""Coordinated samples, and what the lab measures of aggregates and of change."""

import numpy as np
import pandas as pd
import pytest

import saecore
from saecore.base.errors import InputError
from saecore.simulation.coordination import overlap, rotated
from saecore.simulation.lab import Experiment, simulate
from saecore.simulation.panels import panels_of
from tests.simulation.panel import SETTINGS, TAKEN, panel_study, panel_tables

QUARTERS = ("2023-Q4", "2024-Q1", "2024-Q2", "2024-Q3", "2024-Q4")


def panel_of(study, period=None):
    return panels_of(study, Experiment(period=period, change=True), {"base": ("direct",)})[0][0]


def test_rotation_hands_each_groups_numbers_on():
    numbers = np.array([0.1, 0.5, 0.3, 0.9, 0.2])
    assert rotated(numbers, np.array([0, 0, 0, 1, 1]), np.array([1, 0])).tolist() == [0.5, 0.3, 0.1, 0.9, 0.2]


@pytest.mark.parametrize("period", [None, "all"])
@pytest.mark.parametrize("rotation", [0, 8])
def test_a_stable_frame_has_exactly_the_overlap_of_a_with_the_previous_period_and_the_year_before(rotation, period):
    panel = panel_of(panel_study(QUARTERS, rotation), period)
    drawn = panel.draw(0)
    last = [overlap(drawn[earlier], drawn[-1]) for earlier, later in panel.pairs if later == len(drawn) - 1]
    assert last == pytest.approx([1 - rotation / TAKEN, 1 - 4 * rotation / TAKEN])


@pytest.mark.parametrize("rotation", [0, 10])
def test_with_births_deaths_and_movers_the_overlap_is_as_in_a_and_every_unit_keeps_its_chance(rotation):
    panel = panel_of(panel_study(rotation=rotation, churn=0.08))
    earlier, later = panel.worlds
    draws = [panel.draw(number) for number in range(200)]
    real = overlap(earlier.population, later.population)
    assert np.mean([overlap(*each) for each in draws[:40]]) == pytest.approx(real, abs=0.04)
    times = np.bincount(np.concatenate([each[0].sample.row for each in draws]), minlength=len(earlier.y))
    chance = earlier.sample.probability
    score = (times - len(draws) * chance) / np.sqrt(len(draws) * chance * (1 - chance))
    dying = ~earlier.population.frame.ids.isin(later.population.frame.ids)
    assert score.std() == pytest.approx(1, abs=0.1) and abs(score[dying].mean()) < 3 / np.sqrt(dying.sum())


def test_whole_psus_rotate_and_keep_their_units():
    found = panel_tables()
    frame = found["frame"].assign(stratum="x", village=lambda rows: rows["id"] // 10)
    start = np.where(frame["period"] == "2023", 0, 3)
    taken = frame[(frame["village"] - start).between(0, 11) & (frame["id"] % 2 == 0)]
    sample = taken.rename(columns={"actual": "y"})[["id", "period", "stratum", "village", "y"]].assign(weight=10.0)
    settings = SETTINGS | {"sample.psu": "village", "sample.weight": "weight"}
    study = saecore.Study.from_frames(frame=frame, sample=sample, settings=settings)
    assert overlap(*panel_of(study).draw(0)) == 0.75


def test_a_redrawn_source_keeps_as_many_of_its_units_as_the_real_one():
    found = panel_tables()
    frame = found["frame"]
    member = np.where(frame["period"] == "2023", frame["id"] % 10 < 5, (frame["id"] + 9) % 10 < 5)
    source = frame.loc[member, ["id", "period"]].assign(vat=frame["actual"])
    study = saecore.Study.from_frames(**found, source=source, settings=SETTINGS | {"source.period": "period"})
    (panel,), _ = panels_of(study, Experiment(source="redrawn", change=True), {"base": ("direct",)})
    common = [(first.in_source & second.in_source).sum() for first, second in map(panel.draw, range(30))]
    assert np.mean(common) == pytest.approx(240, abs=8)


def test_the_figures_are_those_of_running_the_study_on_the_same_samples():
    study = panel_study(rotation=10, churn=0.08)
    simulation = simulate(study, Experiment(1, change=True))
    found = panel_tables(rotation=10, churn=0.08)
    drawn = pd.concat(
        pd.DataFrame({"id": each.frame.ids[each.sample.row].astype(int), "period": each.period})
        for each in panel_of(study).draw(0)
    )
    sample = found["frame"].merge(drawn).rename(columns={"actual": "y"})[list(found["sample"])]
    results = saecore.run(saecore.Study.from_frames(frame=found["frame"], sample=sample, settings=SETTINGS))
    truth = found["frame"].groupby(["region", "period"])["actual"].sum().unstack()

    growth = simulation.changes.query("figure == 'growth' and level == 'region'")
    expected = results.changes.query("level == 'region'")
    np.testing.assert_allclose(growth["truth"], truth["2024"] / truth["2023"] - 1)
    np.testing.assert_allclose(growth["truth"] + growth["bias"], expected["growth"])
    np.testing.assert_allclose(growth["claimed_rmse"], expected["growth_rmse"])
    regions = simulation.aggregates.query("level == 'region'")
    expected = results.aggregates.query("level == 'region' and period == '2024'")
    np.testing.assert_allclose(regions["truth"], truth["2024"])
    np.testing.assert_allclose(regions["truth"] * (1 + regions["relative_bias"]), expected["estimate"])
    assert simulation.files()["simulation.csv"] == simulate(study, Experiment(1)).files()["simulation.csv"]


def test_the_true_error_of_a_difference_is_the_designs():
    """V = N² [(1/n − 1/N)(S₁² + S₂²) − 2 (n_c/n² − 1/N) S₁₂] in each stratum."""
    wide = panel_tables(rotation=10)["frame"].pivot(index=["stratum", "id"], columns="period", values="actual")
    variance = 0
    for _, rows in wide.groupby("stratum"):
        spread, size = rows.cov().to_numpy(), len(rows)
        variance += size**2 * ((1 / TAKEN - 1 / size) * spread.trace() - 2 * (30 / TAKEN**2 - 1 / size) * spread[0, 1])
    draws = map(panel_of(panel_study(rotation=10)).draw, range(400))
    differences = [np.diff([each.sample.weight @ each.sample.y for each in draw]) for draw in draws]
    assert np.std(differences) == pytest.approx(np.sqrt(variance), rel=0.1)


@pytest.mark.parametrize(("constant", "words"), [(False, "pseudo-population"), (True, "the same in every period")])
def test_without_a_true_change_it_says_so(constant, words):
    found = panel_tables()
    changes = {"frame.period": None} if constant else {"frame.truth": None}
    frame = found["frame"].query("period == '2024'").drop(columns="period") if constant else found["frame"]
    study = saecore.Study.from_frames(frame=frame, sample=found["sample"], settings=SETTINGS | changes)
    simulation = simulate(study, Experiment(1, change=True))
    assert simulation.changes.empty and len(simulation.aggregates) == 3
    assert words in next(each.message for each in simulation.notices if each.code == "change-not-simulated")


def test_the_first_period_has_no_change():
    with pytest.raises(InputError, match="needs an earlier period"):
        simulate(panel_study(), Experiment(1, period="2023", change=True))


def test_the_truth_of_a_ratio_is_the_quotient_of_two_sums_and_both_come_from_one_sample():
    found = panel_tables()
    found["sample"] = found["sample"].merge(found["frame"][["id", "period"]].assign(staff=found["frame"]["size"]))
    found["frame"]["true_staff"] = found["frame"]["size"]
    ratio = {
        "estimation.parameter": "ratio",
        "sample.denominator": "staff",
    }
    study = saecore.Study.from_frames(**found, settings=SETTINGS | ratio)
    study = study.with_changes({"denominator.frame.truth": "true_staff"})
    simulation = simulate(study, Experiment(3, change=True))
    sums = found["frame"].groupby("period")[["actual", "size"]].sum()
    before, after = sums["actual"] / sums["size"]
    total = simulation.aggregates.iloc[0]
    assert total["truth"] == pytest.approx(after) and 0 < total["true_rrmse"] < 0.1
    assert simulation.changes.query("level == 'total'")["truth"].tolist() == pytest.approx(
        [after - before, after / before - 1]
    )
    pseudo = simulate(study.with_changes({"frame.truth": None, "denominator.frame.truth": None}), Experiment(3))
    assert pseudo.pseudo_population and pseudo.aggregates["truth"][0] == pytest.approx(after, rel=0.1)
