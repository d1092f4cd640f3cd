"""A first row of data is never taken for the header unasked, and a header of years or codes stays usable."""

import io
import pickle

import pandas as pd
import pytest

from saecore import Study
from saecore.base.errors import InputError
from saecore.data.guessing import header_may_be_data
from saecore.data.reading.headers import HeaderQuestion
from tests.data.files import arrays, frame, linked, notices, read, refused, sample, source, written

BARE = written(source(), header=False).decode()
BY_POSITION = {"source.header_row": 0, "source.id": "column 1", "source.value": "column 2"}


@pytest.mark.parametrize(
    "rows",
    [
        "U0017,1234.5 U0018,20 U0019,7",
        "90417,2020 90418,20 90419,7",
        "Acme;1.234,5 Bolt;20 Crux;7",
        "Acme,Bern Bolt,Chur Crux,Bern",
        "U0017,NA U0018,20 U0019,7",
        "U0017,,2024-01 U0018,20,2024-01 U0019,7,2024-02",
        "9f3c-a1b7,5 c04e-77d2,20 1b9a-e3f0,7",
        "Register U0017,-5 U0018,20 U0019,7",
    ],
)
def test_a_row_of_data_is_queried_and_not_quoted(rows):
    with pytest.raises(HeaderQuestion) as caught:
        read(rows.replace(" ", "\n"))
    question = pickle.loads(pickle.dumps(caught.value))
    assert "header_row = 0" in str(question) and f"header_row = {question.row}" in str(question)
    assert rows.split()[question.row - 1][:4] not in str(question) + repr(question)
    assert len(read(rows.replace(" ", "\n"), header_row=question.row)) == 2


@pytest.mark.parametrize(
    ("rows", "asked"),
    [
        ("id,2020,2021 001,5,6 002,7,8", False),
        ("canton,2020,2021 Bern,5,6 Chur,7,8", False),
        ("Bezirk,2020Q1,2020-06,2020M12 Bern,5,6,7 Chur,7,8,9", False),
        ("V1,V2 U001,5 U002,7", False),
        ("firm,town Acme,Bern Bolt,Chur", False),
        ("Bezirk,2020.01,2020.02 Bern,5,6 Chur,7,8", True),
        ("canton,10,20 Bern,5,6 Chur,7,8", True),
        ("0,1 U001,5 U002,7", True),
        ("Acme,2020 Bolt,5 Crux,7", True),
        ("Acme,Thun Bolt,Bern Crux,Chur", True),
        ("Acme,- Bolt,5 Crux,7", True),
        ("U001,refused U002,5 U003,7", True),
    ],
)
def test_a_possible_header_is_read_and_guessed_from_only_if_plain(rows, asked):
    table = read(rows.replace(" ", "\n"))
    assert ",".join(table.columns) == rows.split()[0]
    assert header_may_be_data(table) == asked


def bare_workbook(kind):
    buffer = io.BytesIO()
    source().to_excel(buffer, index=False, header=False, engine={"xlsx": "openpyxl", "ods": "odf"}[kind])
    return buffer.getvalue()


@pytest.mark.parametrize("form", ["csv", "sep line", "blank rows", "closing note", "xlsx", "ods"])
def test_a_file_without_a_header_keeps_its_first_unit(form, in_process):
    texts = {
        "csv": BARE,
        "sep line": f"sep=,\r\n{BARE}",
        "blank rows": f"\n\n{BARE}",
        "closing note": f"{BARE}\nSource: a register\n",
    }
    content = texts.get(form) or bare_workbook(form)
    assert "looks like data" in str(refused({"source.id": "001", "source.value": "1100.25"}, source=content))
    assert arrays(linked(BY_POSITION, source=content)) == arrays(linked())
    assert read(content, header_row=0).preview(1).index.item() == {"sep line": 2, "blank rows": 3}.get(form, 1)


def test_a_header_that_is_declared_to_be_data_is_pointed_out():
    assert "set header_row = 1" in str(refused({"source.header_row": 0}))
    assert [each.code for each in read(source(), header_row=0).notices] == ["header-as-data"]
    assert not notices(BY_POSITION, source=BARE)


@pytest.mark.parametrize("row", [300, 2**63, 10**40])
@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_a_huge_header_row_gets_a_message(row, kind, in_process):
    assert "frame: header_row is" in str(refused({"frame.header_row": row}, frame=written(frame(), kind)))


def test_a_dataframe_named_after_its_first_unit_is_queried(in_process):
    misread = pd.read_csv(io.StringIO(BARE), dtype=str)
    with pytest.raises(InputError, match="header=None") as caught:
        Study.from_frames(frame(), sample(), misread)
    assert "1100" not in str(caught.value)
    assert Study.from_frames(frame(), sample(), misread, settings={"source.id": "001"}).guessed["source.value"]
    numbered = pd.read_csv(io.StringIO(BARE), dtype=str, header=None)
    assert Study.from_frames(frame(), sample(), numbered).guessed["source.value"] == "1"
