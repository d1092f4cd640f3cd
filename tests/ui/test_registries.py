"""An estimator or a working model that is only registered reaches every page and the report."""

import ast
import io
from dataclasses import replace

import numpy as np
import openpyxl
import pytest

import saecore
from saecore.base.errors import InputError
from saecore.data.estimates import DESIGN, MODEL, DomainEstimates, interval
from saecore.estimators.area.eblup import smoothed
from saecore.estimators.entry import SAMPLE, Entry, Look
from saecore.estimators.registry import ESTIMATORS
from saecore.models.registry import WORKING_MODELS, ModelEntry
from saecore.models.regression import constant
from saecore.present.report import report_files
from saecore.review.record.archive import archive_bytes, open_archive
from saecore.review.record.review import Review
from saecore.review.record.verification import verify
from saecore.ui.sections.simulation.laboratory import laboratory
from saecore.ui.sections.what_if.bench import bench_of
from tests.helpers import ROOT, make_population, make_settings
from tests.ui.dashboard import Dashboard
from tests.ui.studies import finished, session_with, tables

COLOUR = "#123456"
MOST_FILES = 4
"""The registry; the settings, where MC can fall back on "direct"; the demos' studies; and one column of that name."""


def sample_mean(stages):
    """N times the mean of the whole sample."""
    sample, size = stages.sample, stages.population.n_frame
    estimate = size * np.average(sample.y, weights=sample.weight)
    mse = (0.2 * estimate) ** 2
    low, high = interval(estimate, mse)
    nowhere = np.zeros(len(size), dtype=bool)
    return DomainEstimates(
        estimate=estimate,
        mse=mse,
        low=low,
        high=high,
        basis=MODEL,
        notes=("",) * len(size),
        fallback=nowhere,
        synthetic=nowhere,
    )


PLAIN = Entry(
    name="toy",
    label="Plaything",
    summary="The mean of the whole sample.",
    basis=MODEL,
    family="unit",
    look=Look(COLOUR, "bowtie"),
    estimate=sample_mean,
    methods=lambda settings: {"Plaything": ["It is only a toy."]},
    needs=(SAMPLE,),
)
TOYS = {
    "unit": PLAIN,
    "design": replace(PLAIN, family="design", basis=DESIGN),
    "area": replace(
        PLAIN, family="area", fed_by="direct", estimate=lambda stages, given: smoothed(stages, given, MODEL)
    ),
}


def stratified():
    found = tables()
    found["frame"]["stratum"] = make_population(size=1500).frame.stratum.index
    return found


@pytest.fixture(params=TOYS)
def session(request):
    with ESTIMATORS.including(TOYS[request.param]):
        yield finished(session_with(stratified(), {"estimation.estimators": ["direct", "mc", "toy"]}))


def test_a_registered_estimator_is_on_every_page_and_in_the_report(session):
    page = Dashboard("model", session)
    assert "Plaything" in page.widget("setting:estimation.estimators").options
    assert "The mean of the whole sample." in page.text

    assert "Plaything" in page.open("compare").text and COLOUR in str(page.charts)
    assert "Plaything" in page.open("domain").text and COLOUR in str(page.charts["estimators"])

    assert "Direct against Plaything" in page.open("diagnostics").set("choice:diagnosed", "toy").text

    page.open("what-if").set("choice:trial estimator", "toy").set("trial:calibration.x", ["size"])
    assert bench_of(session).job.wait(120)
    assert "Plaything: " in page.redraw().text

    page.open("simulation").set("simulation:estimators", ["toy"]).set("simulation:samples", 10)
    page.click("button:simulate")
    assert laboratory(session).job.wait(120)
    assert "Plaything" in page.redraw().text

    page.open("decide")
    assert "Plaything" in page.widget("all:estimator").options
    page.set("all:estimator", "toy")
    review = session.review.signed("A methodologist")
    assert set(review.publication.table["estimator"]) == {"toy"}

    files = report_files(review, session.results)
    report = files["report.html"].decode()
    assert "It is only a toy." in report and COLOUR in report
    assert "Direct against Plaything" in report
    workbook = openpyxl.load_workbook(io.BytesIO(files["report.xlsx"]))
    assert any("It is only a toy." in row for sheet in workbook for row in sheet.values)
    assert verify(open_archive(archive_bytes(review)), saecore.run(session.study)) == []


def test_a_registered_working_model_is_on_the_pages_and_in_the_report():
    entry = ModelEntry(
        name="median",
        label="Middle value",
        words="the median of {k} times y,",
        fit=lambda training, k: constant(k * float(np.median(training.y))),
        settings=("k",),
    )
    changes = {"estimation.estimators": ["direct", "mc"], "working_model.kind": "median", "working_model.k": 2}
    with WORKING_MODELS.including(entry):
        session = finished(session_with(changes=changes))
        model = session.results.fit().working_model
        assert set(model.fitted) == {2 * np.median(model.observed)}
        page = Dashboard("model", session)
        assert "Middle value" in page.widget("setting:working_model.kind").options and "fit" in page.charts
        assert "Middle value" in page.open("diagnostics").text
        assert "trial:working_model.k" in page.open("what-if").keys
        report = report_files(Review.of(session.results), session.results)["report.html"]
        assert b"the median of 2 times y" in report


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"estimation.estimators": ["ebulp"]}, "'ebulp' is no estimator. The nearest is 'eblup'"),
        ({"working_model.kind": "kNN"}, "'kNN' is no working model. The nearest is 'knn'"),
        ({"estimation.estimators": ["toy"]}, "'toy' is no estimator"),
    ],
)
def test_a_study_can_name_registered_entries_alone(changes, message):
    with pytest.raises(InputError, match=message):
        make_settings(changes)


def test_a_name_cannot_be_registered_twice():
    with pytest.raises(ValueError, match="taken"), ESTIMATORS.including(replace(PLAIN, name="mc")):
        pass
    assert ESTIMATORS["mc"].label == "MC"


def test_few_files_spell_out_an_estimators_name():
    def spells(path):
        nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        return any(isinstance(node, ast.Constant) and node.value in tuple(ESTIMATORS) for node in nodes)

    files = [path for folder in ("saecore", "pages") for path in (ROOT / folder).rglob("*.py") if spells(path)]
    assert ROOT / "saecore" / "estimators" / "registry.py" in files
    assert len(files) <= MOST_FILES, files
