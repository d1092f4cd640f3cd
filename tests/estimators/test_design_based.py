"""Identities and awkward cases of the direct and calibrated estimators."""

from dataclasses import replace

import numpy as np
import pytest

from saecore.base import arrays
from saecore.base.errors import InputError
from saecore.data.population import Categories, KnownTotals, Sample
from saecore.estimators.fit import fit_period
from saecore.weighting.design import draw_counts, replicate_weights, sample_design
from tests.helpers import make_population, make_settings

POPULATION = make_population()
METHODS = ["stabilised", "rwy", "bootstrap", "linearised", "kott"]
LINEARISED = {"estimation.variance": "linearised", "working_model.x": ["x"]}


def estimate(name, changes=None, population=POPULATION):
    settings = make_settings({"working_model.x": ["x"], "estimation.replicates": 100, **(changes or {})})
    fit = fit_period(population, settings, estimators=[name])
    assert "failed" not in [notice.code for notice in fit.notices]
    return fit.estimates[name]


def with_sample(population, keep=None, **changes):
    sample = replace(population.sample, **changes)
    if keep is not None:
        stratum = Categories(sample.stratum.index[keep], sample.stratum.levels)
        sample = Sample(sample.row[keep], sample.y[keep], sample.weight[keep], stratum)
    return replace(population, sample=sample)


def sample_domain(population=POPULATION):
    return population.frame.domain[population.sample.row]


@pytest.mark.parametrize("variance", METHODS)
def test_one_number_three_ways(variance):
    method = {"estimation.variance": variance}
    greg = estimate("direct", {**method, "direct.kind": "greg", "direct.x": ["employees"]})
    free = estimate("mc", {**method, "calibration.prediction": False, "calibration.x": ["employees"]})
    np.testing.assert_allclose([free.estimate, free.mse], [greg.estimate, greg.mse], rtol=1e-8)
    hajek, on_size = estimate("direct", method), estimate("direct", {**method, "direct.kind": "greg"})
    np.testing.assert_allclose([on_size.estimate, on_size.mse], [hajek.estimate, hajek.mse], rtol=1e-8)


@pytest.mark.parametrize("name", ["direct", "mc"])
def test_a_mean_is_the_total_over_the_domain_size(name):
    total, mean = estimate(name), estimate(name, {"estimation.parameter": "mean"})
    np.testing.assert_allclose(mean.estimate * POPULATION.n_frame, total.estimate)
    np.testing.assert_allclose(mean.mse * POPULATION.n_frame**2, total.mse)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"calibration.x": ["employees"], "calibration.level": "region"},
        {"calibration.type": "hajek"},
        {
            "calibration.baseline": "direct",
            "direct.kind": "greg",
            "direct.x": ["employees"],
            "direct.level": "population",
        },
    ],
)
def test_the_bootstrap_agrees_with_linearisation_in_large_domains(changes):
    population = make_population(size=20_000, domains=6)
    drawn = estimate("mc", {**changes, "estimation.variance": "bootstrap", "estimation.replicates": 1500}, population)
    np.testing.assert_allclose(np.sqrt(drawn.mse / estimate("mc", changes | LINEARISED, population).mse), 1, atol=0.07)


def test_rwy_lacks_the_finite_population_correction():
    population = make_population(rates=(0.5, 0.5, 0.5))
    plain = {"direct.kind": "ht", "estimation.replicates": 2000}
    rwy = estimate("direct", {**plain, "estimation.variance": "rwy"}, population)
    assert np.mean(rwy.mse / estimate("direct", plain | LINEARISED, population).mse) == pytest.approx(2, rel=0.04)


def test_replicates_keep_psus_together_and_strata_at_their_size():
    sample = POPULATION.sample
    psu = np.unique(sample.stratum.index * 1000 + np.arange(len(sample.row)) % 10, return_inverse=True)[1]
    design = sample_design(POPULATION, replace(sample, psu=psu), "average")
    counts = draw_counts(design, 40, seed=1)
    first = np.unique(psu, return_index=True)[1]
    np.testing.assert_array_equal(counts, counts[first][psu])
    assert arrays.group_sums(sample.stratum.index[first], counts[first], 3).T.tolist() == [[9, 9, 0]] * 40
    assert (replicate_weights(design, counts, corrected=False)[sample.weight == 1] == 1).all()
    np.testing.assert_array_equal(draw_counts(design, 15, seed=1), counts[:, :15])


def test_results_do_not_depend_on_the_chunk_size(monkeypatch):
    changes = {"calibration.x": ["employees"], "calibration.level": "region", "area_model.mse": "bootstrap"}
    whole = [estimate(name, changes | more).mse for name in ("mc", "eblup") for more in ({}, LINEARISED)]
    monkeypatch.setattr(arrays, "CHUNK_CELLS", 1500)
    pieces = [estimate(name, changes | more).mse for name in ("mc", "eblup") for more in ({}, LINEARISED)]
    np.testing.assert_allclose(pieces, whole, rtol=1e-7)


def test_kott_is_equation_39():
    population = replace(POPULATION, source=None)
    fit = fit_period(population, make_settings(LINEARISED | {"estimation.variance": "kott"}), estimators=["mc"])
    scores = fit.estimates["mc"].weights * (population.sample.y - fit.working_model.fitted)
    parts = [scores[sample_domain() == domain] for domain in range(12)]
    expected = [len(e) / (len(e) - 1) * ((e**2).sum() - e.sum() ** 2 / len(e)) for e in parts]
    np.testing.assert_allclose(fit.estimates["mc"].mse, expected)


def test_kott_over_the_region_is_equation_40():
    population = replace(POPULATION, source=None)
    sample = population.sample
    hybrid = LINEARISED | {"estimation.variance": "kott-region", "calibration.x": ["employees"]}
    fit = fit_period(population, make_settings(hybrid | {"calibration.level": "region"}), estimators=["mc"])
    fitted = fit.working_model.fitted
    root = np.sqrt(sample.weight)
    for domain in range(12):
        inside = sample_domain() == domain
        region = sample_domain() % 3 == domain % 3
        members = sample_domain()[:, None] == np.arange(domain % 3, 12, 3)
        own = np.column_stack([members, members * fitted[:, None]])
        every = np.column_stack([own, population.frame.variables["employees"][sample.row] * region])
        e = (sample.y - fitted) * inside
        by_own, by_every = (z @ np.linalg.lstsq(z * root[:, None], e * root)[0] for z in (own, every))
        scores = (fit.estimates["mc"].weights * (e - by_every + by_own))[region]
        n = inside.sum()
        expected = n / (n - 1) * ((scores**2).sum() - scores.sum() ** 2 / n)
        assert fit.estimates["mc"].mse[domain] == pytest.approx(expected)
    one_level = [estimate("mc", hybrid | {"estimation.variance": each}).mse for each in ("kott", "kott-region")]
    np.testing.assert_array_equal(*one_level)


@pytest.mark.parametrize("fallback", ["direct", "difference"])
def test_a_domain_with_no_sampled_unit_outside_b_falls_back(fallback):
    thin = with_sample(POPULATION, (sample_domain() != 0) | POPULATION.in_source[POPULATION.sample.row])
    mc = estimate("mc", {"calibration.fallback": fallback}, thin)
    assert mc.fallback.tolist() == [True] + [False] * 11
    assert f"{fallback} estimator" in mc.notes[0]
    assert "outside B" in mc.notes[0]
    assert (mc.estimate[0] == estimate("direct", {}, thin).estimate[0]) == (fallback == "direct")
    assert any("D00" in notice.message for notice in mc.notices if notice.code == "fallback")


def test_the_difference_estimator_is_exact_where_y_is_linear_in_x():
    y = 5 + 2 * POPULATION.frame.variables["x"]
    population = with_sample(POPULATION, y=y[POPULATION.sample.row])
    mc = estimate("mc", {"calibration.distance": "logit", "calibration.bounds": [0.9999, 1.0001]}, population)
    assert mc.fallback.all()
    np.testing.assert_allclose(mc.estimate, population.domain_sums(y))


@pytest.mark.parametrize("variance", METHODS)
@pytest.mark.parametrize("case", ["one unit", "all equal", "all zero"])
def test_a_variance_that_cannot_be_estimated_is_never_zero(variance, case):
    first = sample_domain() == 0
    if case == "one unit":
        population = with_sample(POPULATION, ~first | (np.cumsum(first) == 1))
    else:
        population = with_sample(POPULATION, y=np.where(first, 0.1 if case == "all equal" else 0, POPULATION.sample.y))
    changes = {"estimation.variance": variance, "calibration.fallback": "direct"}
    for name in ("direct", "mc"):
        found = estimate(name, changes, population)
        assert not np.sqrt(found.mse[0]) <= 0.167 * abs(found.estimate[0])
        assert found.mse[0] > 0 or "cannot be estimated" in found.notes[0]
    assert estimate("eblup", changes, population).mse[0] > 1e-6


@pytest.mark.parametrize("variance", METHODS)
def test_an_enumerated_domain_is_exact_and_an_empty_one_synthetic(variance):
    sample, frame = POPULATION.sample, POPULATION.frame
    rows = np.union1d(sample.row[sample_domain() != 1], np.flatnonzero(frame.domain == 0))
    weight = np.where(
        frame.domain[rows] == 0, 1, sample.weight[np.searchsorted(sample.row, rows).clip(max=len(sample.row) - 1)]
    )
    stratum = Categories(np.where(frame.domain[rows] == 0, 3, frame.stratum.index[rows]), (*"abc", "census"))
    population = replace(POPULATION, sample=Sample(rows, POPULATION.truth[rows], weight, stratum))
    for name in ("direct", "mc", "eblup"):
        found = estimate(name, {"estimation.variance": variance, "area_model.z": ["log(x)"]}, population)
        assert found.estimate[0] == pytest.approx(POPULATION.domain_sums(POPULATION.truth)[0])
        assert found.mse[0] == 0
        assert np.isfinite(found.estimate[1]) == found.synthetic[1] == (name == "eblup")
        assert found.notes[1]


def three_strata(last_weight):
    population = make_population(size=120, domains=1)
    stratum = Categories(np.repeat([0, 1, 2], [5, 5, 1]), ("north", "south", "island"))
    weight = np.repeat([10.0, 10.0, last_weight], [5, 5, 1])
    return replace(population, sample=Sample(np.arange(11), population.truth[:11], weight, stratum))


@pytest.mark.parametrize("variance", ["linearised", "bootstrap"])
def test_single_unit_strata_follow_the_rule(variance):
    def under(rule, last_weight=20):
        changes = {"direct.kind": "ht", "estimation.variance": variance, "estimation.single_unit_strata": rule}
        return estimate("direct", changes, three_strata(last_weight))

    average, certainty, whole = under("average"), under("certainty"), under("error", last_weight=1)
    assert average.mse == pytest.approx(1.5 * certainty.mse)
    assert whole.mse == pytest.approx(certainty.mse)
    assert not whole.notices
    assert "island" in average.notices[0].message
    assert '"average"' in average.notices[0].message
    with pytest.raises(InputError, match="island"):
        under("error")


def test_redundant_margins_are_solved():
    frame = POPULATION.frame
    variables = {**frame.variables, "size": frame.stratum}
    population = replace(POPULATION, frame=replace(frame, variables=variables))
    mc = estimate("mc", {"calibration.x": ["size", "sector"], "calibration.level": "region"}, population)
    assert not mc.fallback.any()
    region = population.domains.region.index[frame.domain]
    for column in (variables["size"], variables["sector"]):
        cell = region * 3 + column.index
        np.testing.assert_allclose(np.bincount(cell[population.sample.row], mc.weights), np.bincount(cell))


def test_an_unsampled_domain_is_left_out_of_its_regions_totals():
    population = with_sample(POPULATION, sample_domain() != 0)
    mc = estimate("mc", {"calibration.x": ["employees"], "calibration.level": "region"}, population)
    employees = population.frame.variables["employees"]
    achieved = population.domain_sums(mc.weights * employees[population.sample.row], population.sample.row)
    assert achieved[3::3].sum() == pytest.approx(population.domain_sums(employees)[3::3].sum())
    assert any("D00" in notice.message for notice in mc.notices if notice.code == "left-out-of-region")


@pytest.mark.parametrize("level", ["domain", "region"])
def test_a_table_of_totals_stands_in_for_a_frame_column(level):
    employees = POPULATION.frame.variables["employees"]
    totals = POPULATION.domain_sums(employees)
    totals = totals if level == "domain" else np.bincount(POPULATION.domains.region.index, totals)
    tabled = with_sample(POPULATION, variables={"staff": employees[POPULATION.sample.row]})
    tabled = replace(tabled, totals=KnownTotals(level, {"staff": totals}))
    found = estimate("mc", {"calibration.x": ["staff"], "calibration.level": level}, tabled)
    expected = estimate("mc", {"calibration.x": ["employees"], "calibration.level": level})
    np.testing.assert_allclose([found.estimate, found.mse], [expected.estimate, expected.mse])


def test_one_huge_firm_forces_negative_weights_which_are_counted():
    employees = POPULATION.frame.variables["employees"].copy()
    employees[np.setdiff1d(np.flatnonzero(POPULATION.frame.domain == 0), POPULATION.sample.row)[0]] = 5000
    frame = replace(POPULATION.frame, variables={**POPULATION.frame.variables, "employees": employees})
    population, changes = replace(POPULATION, frame=frame), {"calibration.x": ["employees"]}
    linear = estimate("mc", changes, population)
    assert linear.parameters["negative_weights"] == (linear.weights < 0).sum() > 0
    assert "logit" in next(notice.message for notice in linear.notices if notice.code == "negative-weights")
    bounded = estimate("mc", changes | {"calibration.distance": "logit", "calibration.bounds": [0.1, 10]}, population)
    assert bounded.fallback[0]
    assert "'employees'" in bounded.notes[0]
    assert (bounded.weights > 0).all()


def test_under_a_cut_off_the_stabilised_rmse_shows_the_bias():
    population = with_sample(POPULATION, POPULATION.sample.stratum.index > 0)
    direct = estimate("direct", {}, population)
    truth = POPULATION.domain_sums(POPULATION.truth)
    assert (direct.estimate > 1.4 * truth).all()
    assert (direct.low < truth).all()
    assert all("bias" in note for note in direct.notes)


@pytest.mark.parametrize("variance", METHODS)
def test_weights_that_sum_to_n_are_no_census(variance):
    weight, method = POPULATION.sample.weight, {"estimation.variance": variance}
    rescaled = estimate("direct", method, with_sample(POPULATION, weight=weight / weight.mean()))
    expanding = estimate("direct", method)
    np.testing.assert_allclose([rescaled.estimate, rescaled.mse], [expanding.estimate, expanding.mse], rtol=1e-5)
    assert [notice.code for notice in rescaled.notices] == ["weights-rescaled"]
