"""Awkward files give the data of the clean file, or a message."""

import codecs
import gzip
import io
import pickle
import zipfile
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

from saecore.base import limits
from saecore.base.errors import InputError
from saecore.data.reading import isolation, typed
from saecore.data.reading.reader import SheetChoice
from tests.data.files import arrays, frame, linked, notices, read, refused, sample, source, study, written

CLEAN = written(frame()).decode()
SEMICOLONS = written(frame(), sep=";", decimal=",").decode()


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(**sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def grouped(group, mark):
    return frame(x=[f"{each:,}".translate({44: group, 46: mark}) for each in frame().x])


SAME_AS_CLEAN = {
    "semicolons and decimal commas": SEMICOLONS,
    "spaces between thousands": written(grouped(" ", ","), sep=";"),
    "narrow spaces between thousands": written(grouped("\u202f", ","), sep=";"),
    "points between thousands": written(grouped(".", ","), sep=";"),
    "commas between thousands": written(grouped(",", ".")),
    "apostrophes between thousands": written(grouped("'", "."), sep=";"),
    "tabs": written(frame(), sep="\t"),
    "bars": written(frame(), sep="|"),
    "sep line": "sep=;\r\n" + SEMICOLONS,
    "title": "Business register\n\n" + CLEAN,
    "titles with commas": "Register, 2024\nDraft, not for release\n" + SEMICOLONS,
    "padded title": "Business register;;;\n;;;\n" + SEMICOLONS,
    "closing note": CLEAN + "\nSource: the register\n",
    "padded closing note": CLEAN + ",,,\nSource: the register,,,\n",
    "blank rows": CLEAN.replace("\n", "\n\n") + ",,,\n  \n",
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.rstrip(),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators below the header": CLEAN.replace("\n", ",\n").replace("x,\n", "x\n"),
    "padded cells": CLEAN.replace(",", " , "),
    "protected zeros": CLEAN.replace("\n001", '\n="001"'),
    "header in another case": CLEAN.replace("id,town,size,x", " ID ,Town,SIZE , X"),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped(**{"data/frame.csv": CLEAN, "__MACOSX/._frame.csv": "x"}),
}


@pytest.mark.parametrize("form", SAME_AS_CLEAN)
def test_same_data_as_the_clean_file(form):
    population = linked(frame=SAME_AS_CLEAN[form])
    assert arrays(population) == arrays(linked())
    assert list(population.frame.ids) == ["001", "003", "002", "005", "004", "006"]


def test_what_was_detected_is_reported_and_rows_are_numbered_as_in_the_file():
    table = read("Register\n\n" + SEMICOLONS.replace("\n003", "\n\n003"))
    assert (table.detected.separator, table.detected.decimal, table.detected.header_row) == (";", ",", 3)
    assert [each.code for each in table.notices] == ["rows-above-header"]
    assert table.preview(3).id.to_dict() == {4: "001", 5: "002", 7: "003"}
    assert table.rows([5]).x.tolist() == ["1500000,75"]
    assert (len(table), table.columns) == (6, ("id", "town", "size", "x"))


def test_separator_and_header_row_can_be_overridden():
    content = "a b c d\n1 2 3 4\n" + written(frame(), sep=" ").decode()
    assert "separator" in str(refused(frame=content))
    assert arrays(linked({"frame.separator": " ", "frame.header_row": 3}, frame=content)) == arrays(linked())


@pytest.mark.parametrize(
    ("encoding", "name"),
    [(each, "Šiauliai") for each in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1257", "cp1252")]
    + [("cp1252", "Zürich"), ("cp1257", "Zürich"), ("cp1257", "Panevėžys"), ("cp1250", "Łódź"), ("cp1251", "Пловдив")],
)
def test_encodings_give_the_same_names(encoding, name):
    content = CLEAN.replace("Bern", name).encode(encoding)
    assert linked(frame=content).domains.codes == (name, "Chur", "Thun")
    assert ("encoding" in notices(frame=content)) == encoding.startswith("cp")


def test_encoding_can_be_overridden():
    content = CLEAN.replace("Bern", "Klaipėda").encode("cp1257")
    assert linked({"frame.encoding": "windows-1257"}, frame=content).domains.codes[0] == "Klaipėda"
    assert "line 2 is not utf-8" in str(refused({"frame.encoding": "utf-8"}, frame=content))
    assert all("unknown" in str(refused({"frame.encoding": each})) for each in ("klingon", "zlib", "punycode", "\0"))


def test_values_like_1234_are_decided_by_the_file_or_asked_about():
    y = ["1,234", "2,500", "14", "0"]
    assert linked(sample=written(sample(y=y), sep=";", decimal=",")).sample.y[0] == 1.234
    assert linked(sample=written(sample(y=y))).sample.y[0] == 1234
    assert "decimal-mark" in notices(sample=written(sample(y=y)))
    silent = written(sample(y=y, weight=[2, 2, 1, 1]), sep=";")
    assert "sample.decimal" in str(refused(sample=silent))
    assert "sample.decimal" in str(refused(sample=silent.replace(b",", b".")))
    assert [linked({"sample.decimal": mark}, sample=silent).sample.y[0] for mark in ".,"] == [1234, 1.234]


def test_codes_with_points_say_nothing_about_the_decimal_mark():
    table = frame(town=["10.20", "10.3"] * 3, x=["1.234", "2.500", "1", "2", "3", "4"])
    assert "frame.decimal" in str(refused(frame=written(table, sep=";")))


def test_a_column_with_both_marks_is_refused():
    assert "not numbers ('2,5')" in str(refused(sample=written(sample(y=["1.5", "2,5", "3.25", "4"]), sep=";")))


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_codes_that_look_like_numbers_or_missing_stay_distinct(kind, in_process):
    table = frame(town=["01.10", "01.1", "10.20", "NA", "NA", "NA"], region=["NA"] * 6)
    domains = linked({"frame.region": "region"}, frame=written(table, kind)).domains
    assert (domains.codes, domains.region.levels) == (("01.10", "01.1", "10.20", "NA"), ("NA",))


@pytest.mark.parametrize("kind", ["csv", "sav", "xlsx"])
def test_ids_that_lost_their_zeros_link_if_one_to_one(kind, in_process):
    content = written(sample(id=[1, 4, 5, 6]), kind)
    assert arrays(linked(sample=content)) == arrays(linked())
    assert notices(sample=content)["leading-zeros"].rows == (0, 1, 2, 3)
    twins = frame(id=["001", "002", "01", "004", "005", "006"])
    assert "not one-to-one" in str(refused(sample=content, frame=twins))


def test_a_number_cell_cannot_choose_between_7_and_007(in_process):
    twins = frame(id=["001", "002", "1", "004", "005", "006"])
    assert "not one-to-one" in str(refused(sample=written(sample(id=[1, 4, 5, 6]), "xlsx"), frame=twins))
    summed = source(id=["001", "1", "006"])
    assert "not one-to-one" in str(refused({"source.duplicates": "sum"}, source=summed))


@pytest.mark.parametrize("kind", ["csv", "parquet"])
def test_long_ids_stay_distinct(kind, in_process):
    ids = np.arange(6) + 9007199254740992
    tables = {"frame": frame(id=ids), "sample": sample(id=ids[[0, 3, 4, 5]]), "source": source(id=ids[[0, 1, 5]])}
    assert arrays(linked(**{role: written(table, kind) for role, table in tables.items()})) == arrays(linked())


def test_ids_rounded_by_a_spreadsheet_are_refused(in_process):
    assert "rounded" in str(refused(source=written(source(id=[9007199254740992, 2, 6]), "xlsx")))
    assert "rounded" in str(refused(source=source(id=["9.0072E+15", "002", "006"])))


@pytest.mark.parametrize("kind", ["sav", "dta"])
def test_codes_that_share_a_label_stay_two_domains(kind):
    labels = {"town": {1: "Other", 2: "Other", 3: "Thun"}}
    domains = linked(frame=written(frame(town=[1, 2, 1, 3, 2, 3]), kind, variable_value_labels=labels)).domains
    assert (domains.codes, domains.labels) == (("1", "2", "3"), ("Other (1)", "Other (2)", "Thun"))


def test_codes_with_a_point_in_number_cells_are_warned_about(in_process):
    assert notices(frame=written(frame(town=[1.1, 2] * 3), "xlsx"))["codes-as-numbers"].rows == (0, 2, 4)


def test_a_labelled_column_holds_codes(in_process):
    content = written(frame(form=[1, 2, 3] * 2), "sav", variable_value_labels={"form": {1: "a", 2: "b", 3: "c"}})
    assert linked(frame=content).frame.variables["form"].levels == ("1", "2", "3")


def test_missing_values_are_not_numbers(in_process):
    table = source(value=[9999, 20.0, 5.0])
    assert linked(source=written(table, "sav", missing_ranges={"value": [9999]})).source.value.tolist() == [20, 5]
    assert linked({"source.missing": ["9999"]}, source=table).source.value.tolist() == [20, 5]
    for mark in (".", "..", "n/a", "NA", "#N/A"):
        assert linked(source=source(value=[mark, "20", "5"])).source.value.tolist() == [20, 5]


def test_a_stray_word_among_numbers_is_a_message():
    (problem,) = refused(frame=frame(x=["1", "2", "unknown", "4", "5", "6"])).problems
    assert "frame, column 'x': text among the numbers ('unknown') in row 4" in problem.message
    assert (problem.file, problem.column, problem.rows) == ("frame", "x", (2,))


def test_a_workbook_with_several_sheets_asks_for_one():
    content = workbook(Notes=[["Read me"]], Data=[["Title"], [], ["id", "value"], ["001", 1.234], ["002", "2,5"]])
    with pytest.raises(SheetChoice) as caught:
        read(content)
    assert pickle.loads(pickle.dumps(caught.value)).sheets == ("Notes", "Data")
    table = read(content, sheet="data")
    assert (table.detected.sheet, table.detected.header_row) == ("Data", 3)
    assert table.numbers("value").values.tolist() == [1.234, 2.5]


def test_dates_in_workbooks_and_stata_match_other_spellings(in_process):
    keys = {"sample.period": "when", "source.period": "when"}
    dated = written(sample(when=datetime(2024, 1, 1)), "xlsx")
    monthly = written(source(when=768), "dta", variable_format={"when": "%tm"})
    population = linked(keys, sample=dated, source=monthly)
    assert (population.period, arrays(population)) == ("2024-01", arrays(linked()))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (codecs.BOM_UTF8 + b"\n\n", "empty"),
        (b"id,town,size,x\n", "no rows"),
        (b"id,town,size,x", "no rows"),
        (b"%PDF-1.7\n1 0 obj", "PDF"),
        (b"<html><table>", "web page"),
        (bytes(range(256)), "not text"),
        (CLEAN.replace("12.25", "12,25"), "1 row (3) without the header's 4 fields"),
        (CLEAN[:-14], "1 row (7) without"),
        (CLEAN.replace("12.25", '"12.25'), "Close its quotation mark"),
        (CLEAN.replace("size", "town"), "no column 'town'"),
        (gzip.compress(CLEAN.encode())[:-9], "damaged"),
        (zipped(a=CLEAN, b=CLEAN), "2 files"),
        (zipped(a=zipped(b=CLEAN)), "inside an archive"),
    ],
    ids=lambda each: each if isinstance(each, str) and len(each) < 40 else "",
)
def test_unusable_files_get_a_message(content, message):
    error = str(refused(frame=content))
    assert error.startswith("frame")
    assert message in error


@pytest.mark.parametrize(
    ("limit", "most", "content"),
    [
        ("FRAME_ROWS", 5, CLEAN),
        ("FRAME_ROWS", 5, written(frame(), "parquet")),
        ("FRAME_ROWS", 5, written(frame(), "sav")),
        ("COLUMNS", 3, CLEAN),
        ("CELLS", 20, CLEAN),
        ("UPLOAD_BYTES", 100, CLEAN),
        ("UNPACKED_BYTES", 5000, gzip.compress(b"a,b\n" * 2000)),
        ("UNPACKED_BYTES", 5000, zipped(a=b"a,b\n" * 2000)),
        ("UNPACKED_BYTES", 50_000, written(pd.DataFrame({"a": ["x" * 1000] * 100}), "parquet")),
        ("UNPACKED_BYTES", 50_000, written(pd.DataFrame({"a": pd.Categorical(["x" * 1000] * 100)}), "parquet")),
        ("DOMAINS", 2, CLEAN),
    ],
    ids=lambda each: each if isinstance(each, str) and each.isupper() else "",
)
def test_limits(limit, most, content, monkeypatch, in_process):
    monkeypatch.setattr(limits, limit, most)
    with pytest.raises(InputError, match=f"limit (is|of) {most:,}"):
        study(frame=content)


def test_one_far_cell_is_refused_before_the_grid_is_built():
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"], book.active["BXX1000000"] = "id", 1
    book.save(buffer)
    with pytest.raises(InputError, match="cells; the limit"):
        read(buffer.getvalue())


def test_a_repeated_cell_is_refused_before_the_grid_is_built(in_process):
    cell = '<table:table-cell table:number-columns-repeated="100" office:value-type="float" office:value="1"/>'
    rows = f'<table:table-row table:number-rows-repeated="900000">{cell}</table:table-row>'
    with pytest.raises(InputError, match="cells; the limit"):
        read(zipped(**{"content.xml": f"<table:table>{rows}</table:table>"}))


def test_a_huge_declared_dimension_alone_does_no_harm(in_process):
    with zipfile.ZipFile(io.BytesIO(written(frame(), "xlsx"))) as archive:
        parts = {name: archive.read(name).replace(b'"A1:D7"', b'"A1:XFD1048576"') for name in archive.namelist()}
    assert b"XFD" in parts["xl/worksheets/sheet1.xml"]
    assert len(read(zipped(**parts))) == 6


def test_a_decoder_that_stalls_is_a_message(monkeypatch):
    monkeypatch.setattr(isolation, "_SECONDS", 0)
    monkeypatch.setattr(isolation, "_SECONDS_PER_MEGABYTE", 1e-3)
    with pytest.raises(InputError, match="cannot be read as parquet"):
        read(written(frame(), "parquet"))


@pytest.mark.parametrize("kind", ["sav", "dta", "xport"])
@pytest.mark.parametrize("cells", [8, 16])
def test_long_statistical_files_are_read_in_parts(kind, cells, monkeypatch, in_process):
    monkeypatch.setattr(typed, "_CELLS_AT_ONCE", cells)
    assert arrays(linked(frame=written(frame(), kind))) == arrays(linked())


def test_parquet_types(in_process):
    columns = {
        "flag": [True, None],
        "when": pa.array([datetime(2024, 1, 31), None], pa.timestamp("ms")),
        "money": pa.array([1.5, None]).cast(pa.decimal128(9, 3)),
        "code": pa.array([1.1, float("nan")], pa.float32()),
        "name": pa.array([" a ", "b"], pa.large_string()).dictionary_encode(),
        "list": [[1], [2]],
    }
    buffer = io.BytesIO()
    parquet.write_table(pa.table(columns), buffer)
    table = read(buffer.getvalue())
    assert table.preview().to_numpy().tolist() == [["1", "2024-01-31", "1.5", "1.1", "a"], ["", "", "", "", "b"]]
    assert [each.code for each in table.notices] == ["nested-columns"]
