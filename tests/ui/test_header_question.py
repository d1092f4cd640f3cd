"""The first unit of a file without a header reaches neither the workspace, the archive nor the workbook."""

import io
import zipfile

import saecore
from saecore.ui.server import LAUNCH
from saecore.ui.session import Session
from tests.ui.dashboard import Dashboard
from tests.ui.reviews import resumed, settled
from tests.ui.studies import FEW_REPLICATES, as_file, tables

PLANTED = ("FIRM77031", "98765.4")


def planted():
    """The tables, with a telling id and value in B's first row."""
    found = tables(size=600)
    first = found["source"]["id"][0]
    found = {role: table.assign(id=table["id"].replace(first, PLANTED[0])) for role, table in found.items()}
    found["source"].loc[0, "vat"] = float(PLANTED[1])
    return found


def leaks(folder):
    """The files, and the members of zip files, that hold a planted text."""
    contents = {path.name: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
    for name, content in list(contents.items()):
        if content.startswith(b"PK"):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                contents |= {f"{name}/{member}": archive.read(member) for member in archive.namelist()}
    assert contents
    return [name for name, content in contents.items() if any(each.encode() in content for each in PLANTED)]


def test_a_file_without_a_header_is_queried_and_leaks_nothing(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(LAUNCH, "workspace", tmp_path / "workspace")
    found = planted()
    dashboard = Dashboard(address="")
    session = dashboard.session
    for role in ("frame", "sample"):
        session.upload(role, as_file(f"{role}.csv", found[role]))
    session.change(FEW_REPLICATES | {"estimation.estimators": ["direct", "mc"]})
    dashboard.upload("source", as_file("source.csv", found["source"], header=False))
    assert "is row 1 of source.csv its header?" in dashboard.text and dashboard.widget("button:run").disabled
    assert dashboard.table("column 1").loc[1].tolist() == list(PLANTED)
    assert "source.id" not in session.draft.given and not leaks(tmp_path)

    dashboard.click("button:no-header-source")
    assert (session.draft.given["source.id"], session.draft.given["source.value"]) == ("column 1", "column 2")
    assert f"{len(found['source'])} rows" in dashboard.text and dashboard.widget("setting:source.header_row").value == 0
    session.run()
    settled(session).act(lambda keeper: keeper.sign("Chair"))
    written = saecore.write_report(session.results, tmp_path / "report", review=session.review)
    saecore.write_archive(session.review, tmp_path / "review.zip")
    assert ".xlsx" in {path.suffix for path in written}
    assert not leaks(tmp_path) and not any(each in caplog.text for each in PLANTED)


def test_a_header_that_looks_like_data_can_be_confirmed_for_that_header_alone(tmp_path):
    found = planted()
    session = Session(tmp_path)
    session.upload("frame", as_file("frame.csv", found["frame"]))
    session.upload("source", as_file("source.csv", found["source"].rename(columns={"vat": "47.11"})))
    dashboard = Dashboard(session=session).click("button:is-header-source")
    assert session.study and session.draft.given["source.value"] == "47.11"
    again = resumed(settled(session))
    for file in session.draft.files.values():
        again.upload("source", file)
    assert again.study

    dashboard.upload("source", as_file("source.csv", found["source"], header=False))
    assert "its header?" in dashboard.text and not leaks(tmp_path)


def test_choosing_a_row_of_data_as_the_header_is_queried_too(tmp_path):
    source = planted()["source"]
    session = Session(tmp_path)
    session.upload("source", as_file("source.csv", source))
    settled(session).change({"source.header_row": 2})
    assert list(settled(session).prepared.in_doubt) == ["source"] and not leaks(tmp_path)
    session.change({"source.header_row": 0})
    session.upload("source", as_file("source.csv", source[:-1]))
    assert session.prepared.tables["source"].columns == ("id", "vat")
