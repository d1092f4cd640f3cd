import csv
import hashlib
import io
import json
import sqlite3
import zipfile
from contextlib import closing, suppress

import numpy as np
import pandas as pd
import pytest

from saecore.base.errors import InputError
from saecore.data.study import open_study
from saecore.pipeline import run
from saecore.review.attention import needs_attention
from saecore.review.deciding.decisions import Benchmark, Decisions
from saecore.review.deciding.disclosure import DisclosureRules
from saecore.review.record import archive as archives
from saecore.review.record.archive import archive_bytes, open_archive
from saecore.review.record.exact import read_text, table_text
from saecore.review.record.review import Review, compare
from saecore.review.record.verification import archived_study, verify
from saecore.review.record.workspace import DATABASE, Workspace
from saecore.study.description import Description
from tests.helpers import ROOT
from tests.review.studies import AREAS, areas, areas_results, small_results, unit_results

pytestmark = pytest.mark.filterwarnings("error")
FROZEN = ROOT / "tests" / "review" / "format1"
CODES = ["01", "1", "NA", "=1+1", "'=x", "''", "-1", " @a", 'a,"b"', "two\r\nlines", "", "nan", "Šiauliai", "\0"]


@pytest.fixture(scope="module")
def signed():
    decisions = Decisions(estimator="direct", benchmark=Benchmark()).with_override("A0001", "eblup", "Small sample")
    return Review.of(small_results()).with_decisions(decisions, "Chair").with_comment("Agreed", "Chair").signed("Chair")


def members(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}


def zipped(texts):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in texts.items():
            archive.writestr(name, text)
    return content.getvalue()


def edited(texts, name, text):
    """With the manifest's hash mended, as a careful forger would."""
    manifest = json.loads(texts["manifest.json"])
    manifest["sha256"][name] = hashlib.sha256(text.encode()).hexdigest()
    return zipped({**texts, name: text, "manifest.json": json.dumps(manifest)})


def kinds(differences):
    return {each.kind for each in differences}


def test_a_sign_off_goes_stale_and_shows_what_moved(signed):
    assert signed.state == signed.with_comment("Later").with_results(small_results()).state == "signed"
    ruled = signed.with_decisions(signed.decisions.with_status("A0000", "suppress", "Asked for"))
    assert ruled.state == "stale" and kinds(ruled.moved()) == {"decisions", "published"}
    assert "Published, status of A0000: publish → suppress" in map(str, ruled.moved())
    assert ruled.with_decisions(signed.decisions).state == ruled.signed("Deputy").state == "signed"
    assert [str(each) for each in signed.with_settings("seed = 2\n" + signed.study).moved()] == [
        "Settings, seed: 1 → 2"
    ]
    assert signed.with_settings("seed = 1\n" + signed.study).state == "signed"
    assert kinds(signed.with_files({"areas.csv": "0" * 64}).moved()) == {"files"}
    assert kinds(signed.with_thresholds(0.01, 0.02).moved()) == {"settings", "published", "estimates"}


def test_only_current_results_can_be_signed_and_only_by_name(signed):
    for review in (Review(), signed.with_settings("seed = 2\n" + signed.study), signed.with_files({})):
        with pytest.raises(InputError, match="Estimate the study first"):
            review.signed("Chair")
    with pytest.raises(InputError, match="not estimated"):
        signed.with_decisions(Decisions(estimator="mc")).signed("Chair")
    with pytest.raises(InputError, match="A name is needed"):
        signed.signed(" ")


def test_codes_and_floats_survive_and_stay_inert():
    numbers = np.random.default_rng(1).lognormal(0, 100, len(CODES))
    numbers[:6] = [0.1 + 0.2, 5e-324, -1.7976931348623157e308, np.nan, np.inf, 3]
    table, types = pd.DataFrame({"domain": CODES, "estimate": numbers}), {"domain": "str", "estimate": "float64"}
    text = table_text(table, types)
    pd.testing.assert_frame_equal(read_text(text, types, "table"), table, check_exact=True)
    assert not any(row[0].lstrip().startswith(tuple("=+-@")) for row in csv.reader(io.StringIO(text, newline="")))


def test_an_archive_opens_whole_and_holds_no_microdata(tmp_path):
    results = unit_results()
    workspace = Workspace(tmp_path / "first")
    review = workspace.save(Review.of(results).with_comment("=1+1").signed("Chair"))
    content = archive_bytes(review)
    archive, text = open_archive(content), "".join(members(content).values())
    assert "UNIT0" not in text and review.id not in text and repr(float(results.fit().data.sample.y[3])) not in text
    assert archive.edits == () and archive_bytes(archive.review) == content and verify(archive, results) == []
    colleague = Workspace(tmp_path / "second")
    imported = colleague.load(colleague.import_archive(archive).id)
    assert imported.state == "signed" and imported.history[:-1] == review.history and compare(review, imported) == []
    for name in ("estimates", "domains"):
        pd.testing.assert_frame_equal(getattr(imported.tables, name), getattr(review.tables, name), check_exact=True)
    assert imported.tables.notices == review.tables.notices != ()
    assert needs_attention(imported.tables) == needs_attention(results)


def test_a_review_with_no_results_exports_too():
    archive = open_archive(archive_bytes(Review().with_settings('title = "Draft"')))
    assert archive.review.title == "Draft" and archive.published is None
    with pytest.raises(InputError, match="no results"):
        verify(archive, small_results())


def test_disclosure_rules_change_no_exported_byte(tmp_path, signed, monkeypatch):
    for module in ("review", "editing"):
        monkeypatch.setattr(f"saecore.review.record.{module}.now", lambda: signed.history[0].time)
    workspace, exports = Workspace(tmp_path), set()
    for rules in (DisclosureRules(min_contributors=3, p=10), DisclosureRules(min_contributors=7, p=23.5)):
        review = workspace.save_disclosure_rules(workspace.save(signed), rules)
        assert workspace.disclosure_rules(review) == rules
        exports.add(archive_bytes(workspace.load(review.id).signed("Deputy")))
    assert len(exports) == 1


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("estimates.csv", '"direct",100,', '"direct",101,'),
        ("estimates.csv", "The table has no estimate.", "All is well."),
        ("publication.csv", '"suppress"', '"publish"'),
        ("domains.csv", '"N"', '"S"'),
        ("study.toml", "identity", "log"),
        ("review.json", "Small sample", "Other reason"),
        ("review.json", "Agreed", "Refused"),
        ("review.json", '"name": "Chair"', '"name": "Other"'),
    ],
)
def test_an_edit_after_sign_off_is_found(signed, tmp_path, name, old, new):
    texts = members(archive_bytes(signed))
    assert old in texts[name]
    careless = open_archive(zipped({**texts, name: texts[name].replace(old, new, 1)}))
    assert "archive" in kinds(careless.edits)
    with pytest.raises(InputError, match="edited"):
        Workspace(tmp_path).import_archive(careless)
    careful = open_archive(edited(texts, name, texts[name].replace(old, new, 1)))
    assert kinds(verify(careful, small_results())) & {"sign-off", "published"}


def test_verify_lists_what_other_data_change(signed, tmp_path):
    archive, content = open_archive(archive_bytes(signed)), small_results().study.files["areas.csv"].content
    (tmp_path / "areas.csv").write_bytes(content)
    assert verify(archive, run(archived_study(archive, tmp_path))) == []
    (tmp_path / "areas.csv").write_bytes(content.replace(b"A0000,100.0", b"A0000,20.0").replace(b"A0007", b"A0008"))
    found = verify(archive, run(archived_study(archive, tmp_path)))
    assert kinds(found) == {"files", "estimates", "classes", "domains", "published", "aggregates", "hierarchy", "terms"}
    assert {
        "Estimates, estimate of base / A0000 / direct: 100 → 20",
        "Classes, quality of base / A0000 / direct: good → unreliable",
        "Published, A0007: present → absent",
    } <= set(map(str, found))


def test_an_archived_study_reads_only_base_names_in_the_folder(tmp_path):
    files = small_results().study.files
    study = open_study(Description({**AREAS, "areas.file": "../areas.csv"}), files)
    archive, folder = open_archive(archive_bytes(Review.of(run(study)))), tmp_path / "data"
    folder.mkdir()
    (tmp_path / "areas.csv").write_bytes(files["areas.csv"].content)
    with pytest.raises(InputError, match="no such file"):
        archived_study(archive, folder)
    (tmp_path / "areas.csv").rename(folder / "areas.csv")
    assert verify(archive, run(archived_study(archive, folder))) == []


def test_two_reviews_are_compared(signed):
    other = Review.of(areas_results(areas([100.0, 150, 90], [100.0] * 3), {"seed": 5}))
    found = compare(signed, other)
    assert kinds(found) == {
        "settings",
        "files",
        "decisions",
        "sign-off",
        "published",
        "estimates",
        "classes",
        "domains",
        "aggregates",
        "hierarchy",
        "terms",
    }
    assert "Estimates, results: present → absent" in map(str, compare(signed, Review()))


def test_arbitrary_bytes_give_a_message(signed):
    rng, content = np.random.default_rng(5), archive_bytes(signed)
    for junk in (b"", rng.bytes(500), content[:-30], zipped({"a": ""}), zipped({"manifest.json": "[" * 100_000})):
        with pytest.raises(InputError):
            open_archive(junk)
    for _ in range(300):
        damaged = np.frombuffer(content, np.uint8).copy()
        damaged[rng.integers(-len(content), 0, 3) // rng.choice([1, 10])] = rng.integers(0, 256, 3)
        with suppress(InputError):
            archive = open_archive(damaged.tobytes())
            assert archive.edits or archive.review.history == signed.history


def test_damaged_members_give_a_message_or_a_difference(signed):
    rng, texts = np.random.default_rng(6), members(archive_bytes(signed))
    for name in texts.keys() - {"manifest.json"}:
        for junk in ("", "[]", '{"self": 1}', "a,b\n1", *(texts[name][:cut] for cut in rng.integers(0, 99, 2))):
            with suppress(InputError):
                assert verify(open_archive(edited(texts, name, junk)), small_results())


def test_a_newer_or_oversized_archive_is_refused(signed, monkeypatch):
    content = archive_bytes(signed)
    with pytest.raises(InputError, match="format 3"):
        open_archive(zipped({"manifest.json": '{"kind": "saecore review", "format": 3}'}))
    with pytest.raises(InputError, match="more than 100 files"):
        open_archive(zipped(dict.fromkeys(map(str, range(200)), "")))
    for limit in ("ARCHIVE_UNPACKED_BYTES", "ARCHIVE_BYTES"):
        monkeypatch.setattr(archives, limit, 1000)
        with pytest.raises(InputError, match=r"limit (of|is) 1,000"):
            open_archive(content)


def check_frozen(review):
    assert (review.title, review.state, review.is_current) == ("Format 1 (synthetic)", "signed", True)
    assert review.files == {"areas.csv": hashlib.sha256((FROZEN / "areas.csv").read_bytes()).hexdigest()}
    assert review.tables.scenarios == ("base", "ml") and review.tables.periods() == ("2023", "2024")
    assert set(review.tables.domains["domain"]) == {"01", "1", "NA", "=1+1", "'=x", "Š"}
    assert len(review.tables.estimates) == 48 and review.tables.estimates["estimate"].isin([100 / 3]).any()
    assert review.decisions.overrides[0].reason == "Large sample" and review.decisions.benchmark.level == "region"
    assert [(each.author, each.domain, each.text) for each in review.comments] == [("Analyst", "NA", "Check next year")]
    (sign_off,) = review.sign_offs
    assert sign_off.name == "Chair" and sign_off.seal == sign_off.expected_seal()
    assert sign_off.table.query("domain == '=1+1'")["status"].tolist()[-1] == "suppress"


def test_a_format_1_archive_opens_whole():
    archive = open_archive((FROZEN / "review.zip").read_bytes())
    check_frozen(archive.review)
    assert archive.edits == () and verify(archive, run(archived_study(archive, FROZEN))) == []


def test_a_format_1_workspace_opens_whole(tmp_path):
    with closing(sqlite3.connect(tmp_path / DATABASE)) as database:
        database.executescript((FROZEN / "workspace.sql").read_text(encoding="utf-8"))
    workspace = Workspace(tmp_path)
    review = workspace.load(workspace.list_all_reviews()["id"].item())
    check_frozen(review)
    assert workspace.disclosure_rules(review) == DisclosureRules(min_contributors=3, p=10)
    assert workspace.save(review.with_comment("Still writable")).revision == review.revision + 1
