import io
import zipfile

import numpy as np
import pandas as pd
import pytest

from saecore.data.files import InputFile
from saecore.present.report import report_files
from saecore.review.record.archive import archive_bytes
from saecore.ui.layout import PAGES
from saecore.ui.sections.decide import files as offered
from saecore.ui.session import Session
from tests.present.reports import book, rows, words
from tests.ui.dashboard import Dashboard
from tests.ui.reviews import estimated, resumed
from tests.ui.studies import AWKWARD, as_file, finished, tables


def deciding(**options):
    return Dashboard("decide", estimated(**options))


def row(dashboard, domain):
    return dashboard.table("Status").set_index("Domain").loc[domain]


def marked(dashboard):
    """The synthetic and the fallback domains of publication.csv, which the workbook and the report mark alike."""
    review = dashboard.session.review
    table, files = pd.read_csv(io.BytesIO(review.publication.csv())), report_files(review)
    sheet, found = pd.DataFrame(rows(book(files)["Publication"])), []
    for name, word in (("synthetic", "◆ Synthetic"), ("fallback", "▲ Fallback")):
        found.append(table["domain"][table[name]].tolist())
        assert sheet["Domain"][sheet[name.capitalize()] == "Yes"].tolist() == found[-1]
        published = table[name] & (table["status"] != "suppress")
        assert words(files).count(word) - words(files).count(f"{word}:") == published.sum()
    return tuple(found)


def test_a_domain_gets_another_estimator_and_status_only_with_a_reason():
    dashboard, domain = deciding(found=tables(names=AWKWARD, periods=("2024-01", "2024-02"))), AWKWARD[1]
    dashboard.set("choice:domain", domain).send("button:except", {"exception:estimator": "direct"})
    assert "A reason is needed" in dashboard.text and row(dashboard, domain)["Estimator"] == "EBLUP"
    dashboard.send("button:except", {"exception:status": "caution", "exception:reason": AWKWARD[2]})
    rows = dashboard.session.results.estimates.query("domain == @domain and estimator == 'direct'")
    shown = row(dashboard, domain)
    assert (shown["Estimate"], shown["Status"], shown["Reason"]) == (rows["estimate"].iloc[1], "! Caution", AWKWARD[2])
    assert dashboard.widget("exception:reason").value == ""

    assert row(dashboard.set("choice:period", "2024-01"), domain)["Estimator"] == "EBLUP"
    fields = {"exception:status": "suppress", "exception:reason": "Both", "exception:always": True}
    assert np.isnan(row(dashboard.send("button:except", fields), domain)["Estimate"])
    assert row(dashboard.set("choice:reveal", True), domain)["Estimate"] > 0
    dashboard.set("withdrawal:which", dashboard.widget("withdrawal:which").options).click("button:withdraw")
    assert dashboard.session.review.decisions == Session().review.decisions
    assert dashboard.table("Entry")["Entry"].str.contains("Both").sum() == 2


def test_synthetic_and_fallback_estimates_are_marked_whatever_their_class():
    found = tables(names=["unsampled", "lone"])
    domain = found["sample"]["id"].map(found["frame"].set_index("id")["domain"])
    found["sample"] = found["sample"][(domain != "unsampled") & ~((domain == "lone") & domain.duplicated())]
    dashboard = deciding(found=found, changes={"format": 1, "quality.good": 0.99, "quality.sufficient": 1.0})
    assert list(row(dashboard, "unsampled")[["Class", "Mark"]]) == ["● Good", "◆ Synthetic"]
    assert "1 synthetic or fallback estimate would be published" in dashboard.text
    assert "single unit" not in dashboard.text and marked(dashboard) == (["unsampled"], [])
    assert "▲ Fallback" in row(dashboard.set("all:estimator", "mc"), "lone")["Mark"]

    dashboard.set("choice:domain", "lone").send(
        "button:except", {"exception:status": "publish", "exception:reason": "Due"}
    )
    assert "lone" in marked(dashboard)[1]
    assert "1 cell with a single unit, in lone" in dashboard.text and "1 on disclosure" in dashboard.text
    dashboard.send("button:except", {"exception:status": "suppress", "exception:reason": "One unit"})
    assert "single unit" not in dashboard.text


def test_presets_and_benchmarking_run_no_estimation_and_the_sums_agree():
    dashboard = deciding()
    job, estimates = dashboard.session.job, dashboard.session.results.estimates
    dashboard.set("all:thresholds", "25% / 50%").set("choice:reveal", True)
    assert dashboard.session.review.tables.description.base.quality.sufficient == 0.5
    dashboard.set("benchmark:target", "direct")
    assert dashboard.session.review.decisions.benchmark.method == "difference" and "The largest gap" in dashboard.text
    dashboard.set("benchmark:method", "mse")
    total = estimates.loc[estimates["estimator"] == "direct", "estimate"].sum()
    assert dashboard.table("Status")["Estimate"].sum() == pytest.approx(total)
    moved = dashboard.table("Adjustment")
    expected = np.hypot(moved["RRMSE before"] * moved["Unadjusted"], 100 * moved["Adjustment"]) / moved["Estimate"]
    np.testing.assert_allclose(moved["RRMSE"], expected)
    assert "adds the square of each adjustment to the MSE" in dashboard.text and dashboard.session.job is job
    assert dashboard.set("benchmark:target", "").session.review.decisions.benchmark is None


def test_flags_suppress_on_request_and_their_rules_are_kept_but_not_exported(tmp_path):
    dashboard = deciding(workspace=tmp_path)
    assert "never show that a table is safe" in dashboard.text
    assert "p: Input should be less" in dashboard.set("disclosure:p", 101.0).text
    dashboard.set("disclosure:min_contributors", 987654321)
    assert "12 cells flagged" in dashboard.text and "Disclosure flags: 12 cells, of which" in dashboard.text
    review = dashboard.click("button:suppress-flagged").session.review
    assert review.publication.table["estimate"].isna().all()
    with zipfile.ZipFile(io.BytesIO(archive_bytes(review))) as archive:
        assert not any(b"987654321" in archive.read(name) for name in archive.namelist())
    again = Dashboard("decide", resumed(dashboard.session))
    assert again.widget("disclosure:min_contributors").value == 987654321 and "Nothing is checked" in again.text


def test_a_change_makes_the_sign_off_stale_on_every_page_and_bars_another():
    dashboard = deciding()
    assert "A name is needed" in dashboard.click("button:sign").text
    dashboard.send("button:sign", {"sign:name": AWKWARD[2]}).send("button:comment", {"comment:text": AWKWARD[1]})
    assert f"Signed off by {AWKWARD[2]}" in dashboard.text and AWKWARD[1] in dashboard.text
    dashboard.session.change({"area_model.method": "ml"})
    for page in PAGES:
        assert f"since {AWKWARD[2]} signed it" in dashboard.open(page).text
    assert dashboard.open("decide").widget("button:sign").disabled
    assert dashboard.table("Signed", "Now").to_numpy().tolist() == [
        ["settings", "area_model.method", "posterior", "ml"]
    ]
    finished(dashboard.session)
    assert "published" in set(dashboard.redraw().table("Signed", "Now")["Kind"])
    dashboard.send("button:sign", {"sign:name": "Chair"})
    assert list(dashboard.table("Seal")["Still holds"]) == ["Yes", "No"] and "is stale" not in dashboard.text


def test_a_decision_that_cannot_be_carried_out_is_shown_and_can_be_mended():
    session = estimated()
    session.adopt(session.study.description.with_scenario("other", {"direct.kind": "ht"}))
    dashboard = Dashboard("decide", finished(session)).set("all:scenario", "other").set("all:estimator", "mc")
    session.adopt(session.study.description.without_scenario("other"))
    session.change({"estimation.estimators": ["direct"]})
    finished(session)
    assert "no results for scenario 'other'" in dashboard.redraw().text
    assert "which was not estimated" in dashboard.set("all:scenario", "base").text
    assert dashboard.widget("button:sign").disabled
    assert not dashboard.set("all:estimator", "direct").widget("button:sign").disabled


@pytest.mark.parametrize("kind", ["no A", "no B", "ready-made"])
def test_other_inputs_reach_a_sign_off_and_resume_it(tmp_path, kind):
    found, rng = tables(), np.random.default_rng(1)
    if kind == "ready-made":
        x = rng.uniform(10, 50, 40)
        areas = {"domain": [f"d{at}" for at in range(40)], "x": x, "estimate": rng.normal(2 * x, 3), "variance": 4.5}
        found = {"areas": pd.DataFrame(areas)}
    else:
        del found["sample" if kind == "no A" else "source"]
    dashboard = deciding(workspace=tmp_path, found=found, changes={"estimation.estimators": None})
    dashboard.set("disclosure:p", 10.0).send("button:sign", {"sign:name": "Chair"})
    assert ("ready-made estimates have no units" in dashboard.text) == (kind == "ready-made")
    again = resumed(dashboard.session, at_hand={f"{role}.csv": as_file(role, each) for role, each in found.items()})
    assert again.complete_results and again.review.history == dashboard.session.review.history
    assert again.review.state == "signed"


def test_the_files_are_not_built_while_the_page_is_drawn(monkeypatch):
    built = []
    for name in ("report_html", "report_workbook", "archive_bytes", "release_file"):
        monkeypatch.setattr(offered, name, lambda *given: built.append(given))
    assert {"HTML report", "SDMX-CSV", "Publication CSV", "Review archive"} < set(deciding().downloads) and not built


def test_an_archive_is_read_compared_and_carried_on_without_its_data(tmp_path):
    source = estimated(tmp_path)
    source.act(lambda keeper: keeper.decide(lambda made: made.with_status("01", "suppress", "Agreed")))
    source.act(lambda keeper: keeper.sign("Chair"))
    first = InputFile("review.zip", archive_bytes(source.review))
    source.act(lambda keeper: keeper.decide(lambda made: made.changed(estimator="mc")))

    dashboard = Dashboard("decide", Session(tmp_path)).upload("archive", InputFile("bad.zip", b"PK"))
    assert "not a saecore review" in dashboard.text
    dashboard.upload("archive", first)
    assert "Signed off by Chair" in dashboard.text and "Sufficient" in dashboard.text
    assert len(dashboard.table("Status")) == 12 and list(dashboard.table("Decision")["Reason"]) == ["Agreed"]
    assert "sign-off" in set(dashboard.table("Entry")["Kind"]) and "HTML report" in dashboard.downloads
    assert "button:sign" not in dashboard.keys and dashboard.address is None

    dashboard.send("button:fetch", {"address:text": f"http://127.0.0.1:8501/data?review={source.review.id}"})
    assert dashboard.table("First", "Second").iloc[0].tolist() == ["decisions", "estimator", "the default", "MC"]
    review = dashboard.click("button:carry-on").session.review
    assert review.state == "signed" and dashboard.address == review.id != source.review.id
    assert "saved results" in dashboard.text and len(dashboard.session.draft.lost) == 3


def test_an_edited_archive_is_not_shown_as_signed_and_gives_no_report():
    source, edited = estimated(), io.BytesIO()
    source.act(lambda keeper: keeper.sign("Chair"))
    with zipfile.ZipFile(io.BytesIO(archive_bytes(source.review))) as old, zipfile.ZipFile(edited, "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"Chair", b"Other"))
    dashboard = Dashboard("decide").upload("archive", InputFile("review.zip", edited.getvalue()))
    assert "edited after it was exported" in dashboard.text and "Signed off" not in dashboard.text
    assert dashboard.downloads == [] and dashboard.widget("button:carry-on").disabled
    assert "no results yet" in dashboard.click("button:close").text


def test_published_totals_are_refused_or_met_and_the_aggregates_show_it():
    dashboard = deciding()
    dashboard.upload("benchmark", InputFile("totals.csv", b"level,code,value\ntotal,all,5\n"))
    assert "total all, which the results lack" in dashboard.text
    total = round(1.02 * dashboard.session.review.publication.aggregates["estimate"][0])
    dashboard.upload("benchmark", InputFile("totals.csv", f"level,code,value\ntotal,total,{total}\n".encode()))
    assert dashboard.set("choice:published", "Aggregates").table("Aggregate")["Estimate"][0] == pytest.approx(total)
    dashboard.send("button:except", {"exception:status": "caution", "exception:reason": "Provisional"})
    assert list(dashboard.table("Aggregate").loc[0, ["Status", "Reason"]]) == ["! Caution", "Provisional"]


def test_the_chair_works_through_the_agenda_on_both_pages_and_the_signature_counts_the_rest():
    strict = {"quality.good": 0.001, "quality.sufficient": 0.002, "estimation.estimators": ["direct"]}
    dashboard = deciding(found=tables(periods=("2024-01", "2024-02")), changes=strict)
    first = dashboard.session.review.agenda.query("level == 'domain' and period == '2024-02'").iloc[0]
    assert dashboard.table("Status")["Domain"][0] == first["code"] and "Previous" not in dashboard.table("Status")
    assert "items still open in all 2 periods" in dashboard.text
    dashboard.set("choice:items", "unreliable").set("choice:item", first["item"])
    assert "A reason is needed" in dashboard.click("button:accept").text and "evidence" in dashboard.charts
    dashboard.send("button:override", {"item:scope": "place", "item:status": "caution", "item:reason": AWKWARD[1]})
    shown = dashboard.table("Status").loc[0]
    assert (shown["Domain"], shown["Status"], shown["Previous"]) == (first["code"], "! Caution", shown["Estimate"])
    assert AWKWARD[1] in dashboard.set("choice:items", "settled").text
    dashboard.click("button:reopen").open("domain").click("button:next-finding")
    dashboard.send("button:as-it-is", {"exception:reason": "Seen"}).open("decide")
    dashboard.send("button:accept", {"item:scope": "kind", "item:reason": "Too strict"})
    review = dashboard.send("button:sign", {"sign:name": "Chair"}).session.review
    reasons = review.minutes.query("kind == 'unreliable'").groupby(["state", "reason"]).size()
    assert reasons.to_dict() == {("accepted", "Seen"): 1, ("accepted", "Too strict"): 24, ("overridden", AWKWARD[1]): 1}
    assert list(dashboard.table("Seal")["Open items"]) == [0] and "No item is open" in dashboard.text
