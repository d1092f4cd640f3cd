"""The tables of the working and participation models, in the library and in the report."""

import pytest

from saecore.data.study import open_study
from saecore.pipeline import run
from saecore.present.report import report_files
from saecore.review.record.review import Review
from saecore.study.description import Description
from tests.helpers import TABLES
from tests.models.units import use_few_trees
from tests.present.reports import book, words
from tests.review.studies import MODELS, unit_files


def results_of(changes):
    quick = {"estimation.estimators": ["mc", "ipw"], "estimation.replicates": 30}
    return run(open_study(Description({**TABLES, **MODELS, **quick, **changes}), unit_files()))


@pytest.mark.parametrize("study_format", [1, 2])
def test_only_format_2_reports_the_tables_that_the_library_gives(study_format):
    results = results_of({"format": study_format})
    files = report_files(Review.of(results), results)
    for model, sheet in (("working_model", "Working model terms"), ("participation", "Participation terms")):
        table = results.coefficients(model)
        assert list(table) == ["coefficient", "standard_error", "p_value"]
        assert table["coefficient"].to_dict() == getattr(results.fit(), model).parameters["coefficients"]
        assert (table.attrs["note"] in words(files)) == (study_format == 2)
        assert (sheet in book(files)) == (study_format == 2)


def test_trees_give_importance_and_the_record_names_their_library(monkeypatch):
    use_few_trees(monkeypatch)
    results = results_of({"format": 2, "working_model.kind": "boosting"})
    assert results.coefficients("working_model")["importance"].idxmax() == "y*"
    assert "scikit-learn" in results.record["versions"]
    assert "Importance of the terms" in words(report_files(Review.of(results), results))
