"""Each part of an archive is edited in turn, with the manifest's hashes mended, and each edit must be found."""

import copy
import csv
import io
import json
import warnings
import zipfile
from dataclasses import replace
from functools import cache, reduce
from operator import getitem

import pytest

import saecore
from saecore.base.errors import InputError
from saecore.data.study import open_study
from saecore.present.report.sources import remarks
from saecore.review.deciding.decisions import Decisions
from saecore.review.record.archive import _Content, archive_bytes, open_archive
from saecore.review.record.reproduction import in_record, in_wording
from saecore.review.record.review import Review
from saecore.review.record.seals import broken_seals
from saecore.review.record.stored import parsed
from saecore.review.record.verification import archived_study, checked, verify
from saecore.review.tables import KEYS, Tables
from saecore.study.description import Description
from tests.review.studies import AREAS, small_results
from tests.review.test_archive import FROZEN, edited, members, zipped

UNITS = FROZEN / "units"
TABLES = ("estimates.csv", "domains.csv", "publication.csv")
OTHER_VALUES = {"direct": "eblup", "eblup": "direct", "good": "sufficient", "true": "false", "false": "true"}


@cache
def honest(signed=True):
    decisions = Decisions().with_override("A0001", "direct", "Large").with_status("A0002", "caution", "Asked")
    review = Review.of(small_results()).with_decisions(decisions, "Chair").with_comment("Agreed", "Chair")
    return members(archive_bytes(review.signed("Chair") if signed else review))


@cache
def fresh():
    return Tables.of(small_results())


@cache
def frozen_results():
    return saecore.run(saecore.load_study(UNITS / "study.toml"))


def is_found(content, results=None):
    """Without `results`, by opening alone, which is all that an import or a report does."""
    try:
        archive = open_archive(content)
    except InputError:
        return True
    return bool(archive.edits or (results and verify(archive, results)))


def other(value):
    if isinstance(value, bool):
        return not value
    if isinstance(value, int | float):
        return value * 1.01 + 1
    if isinstance(value, str) and value.endswith("Z"):
        return f"2001{value[4:]}"
    return OTHER_VALUES.get(value, f"{value}0") if isinstance(value, str) else "0"


def json_edits(document, path=(), removing=True):
    """Each value changed, each item removed, and a key added to each object."""

    def changed(change):
        duplicate = copy.deepcopy(document)
        change(reduce(getitem, path, duplicate))
        return duplicate

    node = reduce(getitem, path, document)
    if isinstance(node, dict):
        yield (*path, "added"), changed(lambda each: each.update(added={}))
    for key in list(node) if isinstance(node, dict) else range(len(node)):
        if removing or isinstance(node, list):
            yield (*path, key, "removed"), changed(lambda each, key=key: each.pop(key))
        if node[key] and isinstance(node[key], dict | list):
            yield from json_edits(document, (*path, key), removing)
        else:
            yield (*path, key), changed(lambda each, key=key: each.__setitem__(key, other(each[key])))


def as_csv(rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()


def other_cell(cell):
    try:
        return str(int(cell) + 1) if cell.isdigit() else str(float(cell) * 1.001)
    except ValueError:
        return other(cell)


def csv_edits(text):
    header, first, *rest = csv.reader(io.StringIO(text))
    rows = [first, *rest]
    yield "a second, different row", [header, *rows, [*first[:5], other_cell(first[5]), *first[6:]]]
    yield "another domain", [header, *rows, [cell.replace("A0000", "A0099") for cell in first]]
    yield "a row less", [header, *rest]
    yield "another order", [header, *rest, first]
    yield "an added column", [[*header, "revised"], *([*row, "1"] for row in rows)]
    yield "a column twice", [[*header, header[5]], *([*row, "1"] for row in rows)]
    yield "moved columns", [row[::-1] for row in (header, *rows)]
    yield "a needless mark", [header, [cell.replace("A0000", "'A0000") for cell in first], *rest]


def test_writing_the_same_content_otherwise_is_no_edit():
    texts = honest()
    for name in TABLES:
        texts = members(edited(texts, name, as_csv(csv.reader(io.StringIO(texts[name])))))
    for name in ("run.json", "review.json"):
        texts = members(edited(texts, name, json.dumps(json.loads(texts[name]), sort_keys=True)))
    assert verify(open_archive(zipped(texts)), fresh()) == []


@pytest.mark.parametrize("name", TABLES)
def test_every_column_is_checked_even_without_a_seal(name):
    texts = honest(signed=False)
    header, first, *rest = csv.reader(io.StringIO(texts[name]))
    keys = [*KEYS, "estimator"] if name == "estimates.csv" else KEYS
    row = [cell if column in keys else other_cell(cell) for column, cell in zip(header, first, strict=True)]
    found = verify(open_archive(edited(texts, name, as_csv([header, row, *rest]))), fresh())
    named = {each.what.partition(" of ")[0] for each in found if each.kind != "published" or name == "publication.csv"}
    assert set(header) - set(keys) <= named


@pytest.mark.parametrize("name", TABLES)
def test_the_rows_and_the_shape_are_checked_even_without_a_seal(name):
    texts = honest(signed=False)
    results = None if name == "publication.csv" else fresh()
    edits = csv_edits(texts[name])
    assert [what for what, rows in edits if not is_found(edited(texts, name, as_csv(rows)), results)] == []


def test_a_second_row_and_a_last_digit_of_the_publication_are_named():
    texts = honest()
    header, first, *rest = csv.reader(io.StringIO(texts["publication.csv"]))
    twice = open_archive(edited(texts, "publication.csv", as_csv([header, first, *rest, first])))
    assert [str(each) for each in twice.edits] == ["Published, number of rows for A0000: 1 → 2"]
    first[5] = str(float(first[5]) * (1 + 1e-9))
    nudged = open_archive(edited(texts, "publication.csv", as_csv([header, first, *rest])))
    assert [each.what for each in nudged.edits] == ["estimate of A0000"]


def test_every_field_of_a_signed_review_is_checked_on_opening():
    texts = honest()
    review = open_archive(zipped(texts)).review

    def passes(document):
        """The step of opening that reads review.json, without reading the results again each time."""
        try:
            return not broken_seals(replace(review, **dict(parsed(_Content, json.dumps(document), ""))), "0.2.0")
        except InputError:
            return False

    passed = [path for path, each in json_edits(json.loads(texts["review.json"]), removing=False) if passes(each)]
    sign_off = len(json.loads(texts["review.json"])["history"]) - 1
    assert passed == [("history", sign_off, "removed")], "which leaves an honest, unsigned review"


def test_a_sign_off_with_no_seal_is_found():
    texts = honest(signed=False)
    assert is_found(edited(texts, "review.json", texts["review.json"].replace('"comment"', '"sign-off"')))


def test_every_field_of_the_manifest_is_checked():
    texts = honest()
    manifest = json.loads(texts["manifest.json"])
    edits = [*json_edits(manifest), (("no release",), manifest | {"saecore": "approved"})]
    passed = [path for path, each in edits if not is_found(zipped(texts | {"manifest.json": json.dumps(each)}))]
    assert passed == [("saecore",)], "any release may have exported it"
    later = open_archive(zipped(texts | {"manifest.json": json.dumps(manifest | {"saecore": "99.0.0"})}))
    assert "does not know" in remarks(later, checked(later, fresh()))[0]


def test_every_field_of_the_record_is_held_against_the_recomputation():
    tables = Tables.of(frozen_results())
    passed = {
        path[0]
        for path, each in json_edits(tables.record)
        if not in_record(replace(tables, record=each), tables) and path[0] != "warnings"
    }
    assert passed == {"versions"}
    for _, each in json_edits(tables.record["warnings"], removing=False):
        if all("added" not in warning for warning in each):  # Such a record is refused when it is read.
            assert in_wording(replace(tables, record=tables.record | {"warnings": each}), tables)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("run.json", '"reml"', '"ml"'),
        ("run.json", '"converged": true', '"converged": false'),
        ("run.json", '"converged": true', '"converged": 1'),
        ("run.json", '"seed": 1', '"seed": 2, "seed": 1'),
        ("run.json", '"fitted": [', '"fitted": [1, '),
        ("run.json", "no value", "a value"),
        ("run.json", '"format": 1', '"format": 1, "approved": true'),
        ("estimated.toml", "identity", "log"),
        ("estimated.toml", "[areas]", "# Approved\n[areas]"),
        ("study.toml", "[areas]", 'title = "Approved"\n[areas]'),
        ("review.json", '"reason": "Large"', '"reason": "Other", "reason": "Large"'),
    ],
)
def test_an_edit_is_found_on_opening_if_signed_and_else_by_recomputing(name, old, new):
    for texts, results in ((honest(), None), (honest(signed=False), fresh())):
        assert old in texts[name]
        content = edited(texts, name, texts[name].replace(old, new, 1))
        assert is_found(content, results or (fresh() if name == "estimated.toml" else None))


def test_a_signed_review_cannot_pass_for_one_of_another_release():
    for texts, old, new in (
        (honest(), saecore.__version__, "0.1.0"),
        (members((FROZEN / "review.zip").read_bytes()), "0.1.0", saecore.__version__),
    ):
        texts = texts | {"manifest.json": texts["manifest.json"].replace(f'"{old}"', f'"{new}"')}
        assert is_found(edited(texts, "run.json", texts["run.json"].replace(f'"{old}"', f'"{new}"')))


def test_no_file_can_be_taken_out():
    texts = honest()
    for name in texts:
        manifest = json.loads(texts["manifest.json"])
        manifest["sha256"].pop(name, None)
        rest = texts | {"manifest.json": json.dumps(manifest)}
        del rest[name]
        assert is_found(zipped(rest)), name


def test_nothing_can_be_added_to_the_zip_file():
    def with_member(name, **fields):
        content = io.BytesIO(zipped(honest()))
        with zipfile.ZipFile(content, "a") as archive, warnings.catch_warnings(action="ignore"):
            archive.writestr(name, "domain,estimate\nA0000,1\n")
            if fields.pop("unlisted", False):
                archive.filelist.pop()
        return content.getvalue()

    def described(comment=b"", extra=b"", overall=b""):
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w") as archive:
            archive.comment = overall
            for name, text in honest().items():
                member = zipfile.ZipInfo(name)
                member.comment = comment
                member.extra = extra
                archive.writestr(member, text)
        return content.getvalue()

    names = ("publication.csv", "Publication.csv", "./publication.csv", "report.html")
    assert not is_found(described(extra=b"UT\x05\x00\x01\x00\x00\x00\x00")), "a time stamp"
    for content in (
        *map(with_member, names),
        with_member("publication.csv", unlisted=True),
        zipped({"publication.csv": "first"}) + zipped(honest()),
        zipped(honest()) + b"more",
        described(comment=b"Approved"),
        described(overall=b"Approved"),
        described(extra=b"up\x06\x00\x01\x00\x00\x00\x00x"),
    ):
        assert is_found(content)


def test_honest_changes_after_a_sign_off_are_no_edits():
    signed = open_archive(zipped(honest())).review
    stale = signed.with_thresholds(0.01, 0.02).with_decisions(Decisions()).with_comment("Later")
    undone = stale.with_thresholds(0.167, 0.333).with_decisions(signed.decisions)
    for review in (stale, signed.with_files({}), signed.with_settings('title = "Draft"')):
        assert open_archive(archive_bytes(review)).edits == ()
    for review in (undone, stale.signed("Deputy"), signed.signed("Deputy")):
        assert (
            verify(
                open_archive(archive_bytes(review)),
                saecore.run(small_results().study.with_description(review.tables.description)),
            )
            == []
        )


def test_warnings_may_name_an_upload_without_its_folder(tmp_path):
    files = small_results().study.files
    results = saecore.run(open_study(Description({**AREAS, "areas.file": "data/areas.csv"}), files))
    (tmp_path / "areas.csv").write_bytes(files["areas.csv"].content)
    archive = open_archive(archive_bytes(Review.of(results)))
    assert results.notices and verify(archive, saecore.run(archived_study(archive, tmp_path))) == []


# Release 0.1.0 wrote the files in format1/units, from synthetic data.


def test_a_format_1_study_file_still_gives_its_frozen_run_record():
    tables = Tables.of(frozen_results())
    record = json.loads((UNITS / "run.json").read_text(encoding="utf-8"))
    assert record["format"] == 1 and in_record(replace(tables, record=record), tables) == []


def test_an_earlier_releases_review_of_every_estimator_verifies_and_its_edits_do_not():
    content = (UNITS / "review.zip").read_bytes()
    archive = open_archive(content)
    assert verify(archive, frozen_results()) == [] and archive.review.state == "signed"
    assert "1 later entry, outside the seal" in remarks(archive, checked(archive, frozen_results()))[-1]
    assert verify(open_archive(archive_bytes(archive.imported().signed("Deputy"))), frozen_results()) == []
    texts = members(content)
    for old, new in (('"reml"', '"ml"'), ('"rows": 480', '"rows": 481'), ("are negative", "are fine")):
        assert is_found(edited(texts, "run.json", texts["run.json"].replace(old, new, 1)), frozen_results())


def test_another_releases_wording_is_shown_and_not_counted():
    record = fresh().record | {"versions": {"saecore": "0.1.0"}, "warnings": []}
    archive = open_archive(archive_bytes(Review.of(replace(fresh(), record=record)).signed("Chair")))
    verification = checked(archive, fresh())
    assert verification.differences == [] and len(verification.reworded) == len(fresh().notices) > 0
    assert "was absent, is present" in remarks(archive, verification)[1]
