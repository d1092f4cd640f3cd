import json

import numpy as np
import pytest

from saecore.present.figures import area as area_figures
from saecore.present.figures import diagnostic as diagnostic_figures
from saecore.present.figures import domain as domain_figures
from saecore.review.diagnostics.agreement import agreement
from saecore.review.diagnostics.area import area_diagnostics
from saecore.review.diagnostics.ranking import covariate_ranking
from saecore.review.diagnostics.selection import balance_table, propensity_histogram
from saecore.review.diagnostics.unit_models import working_residuals
from saecore.review.domain_summary import domain_summary
from saecore.review.tables import Tables
from saecore.review.units import domain_weights
from tests.present.reports import awkward_review
from tests.review.studies import EXACT, UNSAMPLED, unit_results, unit_tables


def by_domain(trace, axis):
    return {point[0]: value for point, value in zip(trace.customdata, trace[axis], strict=True)}


def test_each_point_of_an_area_figure_is_its_domains_value():
    model = area_diagnostics(unit_results().fit(), "eblup")
    fitted = model.domains[model.domains["fitted"]].set_index("domain")
    for figure, column in (
        (area_figures.area_residuals(model, "eblup", {}), "residual"),
        (area_figures.qq_plot(model.residuals, "eblup", {}, "Residual"), "residual"),
        (area_figures.shrinkage(model, "eblup", {}), "shrinkage"),
    ):
        assert by_domain(figure.data[-1], "y") == fitted[column].to_dict()
    cooks = by_domain(area_figures.cooks_distances(model, "eblup", {}).data[0], "x")
    assert list(cooks) == list(fitted["cooks_distance"].nlargest(area_figures.MOST_BARS).index)
    assert list(area_figures.coefficients(model, "eblup").data[0].x) == list(model.coefficients["z"])
    ranking = area_figures.ranking(covariate_ranking(unit_results().fit(), "eblup"), "eblup")
    assert ranking.layout.yaxis.ticktext[0].startswith("In use: log(x)") and ranking.data[0].x[0] == 0


def test_the_side_of_the_diagonal_and_the_margins_are_true():
    found = agreement(unit_results().fit(), "eblup")
    points = area_figures.direct_against_model(found, "eblup", {}).data[-1]
    assert list(np.greater(points.y, points.x)) == list(found.domains["direct"] > found.domains["model"])
    margins, differences = area_figures.region_sums(found, "eblup").data
    sums = found.region_sums
    np.testing.assert_allclose(margins.base, -1.96 * sums["direct_rmse"] / sums["direct"], rtol=1e-4)
    np.testing.assert_allclose(differences.x, sums["model"] / sums["direct"] - 1)


def test_figures_of_units():
    fit = unit_results().fit()
    residuals = working_residuals(fit)
    assert len(diagnostic_figures.unit_residuals(residuals, {}).data[0].x) == residuals.units
    assert len(diagnostic_figures.residual_bands(residuals).data[0].x) == len(residuals.bands) <= residuals.units / 20
    shares = [sum(each.y) for each in diagnostic_figures.propensities(propensity_histogram(fit)).data]
    assert shares == pytest.approx([1, 1])
    table = balance_table(fit)
    assert list(diagnostic_figures.balance(table).data[0].x) == list(table["unweighted"])
    assert "no variable" in diagnostic_figures.balance(table[:0]).layout.annotations[0].text


@pytest.mark.parametrize("domain", ["D05", UNSAMPLED, EXACT])
def test_figures_of_one_domain(domain):
    fit = unit_results().fit()
    story = domain_summary(unit_tables(), domain, fit=fit)
    traces = domain_figures.estimator_intervals(story, "Total").data
    ends = [(each.x[0] - each.error_x.arrayminus[0], each.x[0] + each.error_x.array[0]) for each in traces]
    np.testing.assert_allclose(ends, story.estimates[["ci_low", "ci_high"]])
    series = domain_figures.over_periods(story, "Total", "eblup").data
    assert [each.name for each in series if each.error_y.array] == ["EBLUP"]
    own, model = domain_figures.shares(story).data
    np.testing.assert_allclose(np.add(own.x, model.x), 1)
    weights = domain_weights(fit, domain)
    assert {y for each in domain_figures.weights(weights).data[1:] for y in each.y} == {*weights["weight"]}


def test_names_are_not_read_as_tags():
    results = awkward_review()[1]
    figures = [
        area_figures.cooks_distances(area_diagnostics(results.fit(), "eblup"), "eblup", {}),
        area_figures.region_sums(agreement(results.fit(), "eblup"), "eblup"),
        domain_figures.estimator_intervals(domain_summary(Tables.of(results), "<b>x</b>"), "<b>x</b>"),
    ]
    for figure in figures:
        shown = str(json.loads(figure.update_traces(customdata=None).to_json()))
        assert "&lt;b&gt;x&lt;/b&gt;" in shown and "<b>x" not in shown
