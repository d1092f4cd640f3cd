"""Every format that the docs list, with its encodings, its dates and its odd columns. All the data are synthetic."""

import io
import struct
import uuid
import zipfile
import zoneinfo
from datetime import UTC, date, datetime
from importlib import resources

import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

import saecore
from saecore.base import limits
from saecore.base.errors import InputError
from saecore.data.reading import dates
from saecore.data.reading.reader import SheetChoice
from tests.data.files import arrays, frame, linked, notices, read, refused, sample, source, study, written
from tests.data.formats.make import FOLDER, TOWNS
from tests.data.test_files import zipped

pytestmark = pytest.mark.usefixtures("in_process")
SAS7BDAT = (FOLDER / "frame.sas7bdat").read_bytes()
DAYS = (date(2024, 5, 17) - date(1960, 1, 1)).days
SPSS_SECONDS = (date(2024, 5, 17) - date(1582, 10, 14)).days * 86_400
NOON = 12 * 3600


def column(content, name, **options):
    return read(content, **options).text(name).to_pylist()


def as_parquet(table):
    buffer = io.BytesIO()
    parquet.write_table(table, buffer)
    return buffer.getvalue()


def members(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


@pytest.mark.parametrize(("kind", "when"), [("sas7bdat", "2024-01"), ("xls", "2024-01-31"), ("xlsb", "2024-01-31")])
def test_stored_files_give_the_data_of_the_csv(kind, when):
    content = (FOLDER / f"frame.{kind}").read_bytes()
    population = linked(frame=content)
    assert arrays(population) == arrays(linked(frame=frame(town=TOWNS, when=when)))
    assert population.domains.codes == ("Zürich", "Chur", "Genève")
    assert column(content, "when") == [when] * 6 and not notices(frame=content)


@pytest.mark.parametrize(
    ("kind", "options", "signature"),
    [
        ("sav", {"compress": True}, b"$FL3"),
        ("sav", {"row_compress": True}, b"$FL2"),
        ("por", {}, b"ASCII"),
        ("xport", {"file_format_version": 5}, b"HEADER"),
        ("dta", {"version": 8}, b"\x71"),
    ],
)
def test_written_files_give_the_data_of_the_csv(kind, options, signature):
    content = written(frame().rename(columns=str.upper), kind, **options)
    assert signature in content[:60]
    assert arrays(linked(frame=content)) == arrays(linked())
    assert arrays(linked({"frame.encoding": "utf-8"}, frame=content)) == arrays(linked())


def in_code_page(kind, name, page, **options):
    """A file whose first town is `name` in another encoding. Dashes keep its place while the file is written."""
    text = name.encode(page)
    return written(frame(town=["-" * len(text), *TOWNS[1:2] * 5]), kind, **options).replace(b"-" * len(text), text)


def with_spss_code(content, code):
    """As older versions wrote it: with the number of an encoding, and no record of its name."""
    content = content.replace(struct.pack("<4i", 7, 20, 1, 5) + b"UTF-8", b"")
    record = content.index(struct.pack("<4i", 7, 3, 4, 8))
    return content[: record + 44] + struct.pack("<i", code) + content[record + 48 :]


def with_sas_code(content, code):
    return content[:70] + bytes([code]) + content[71:]


UNDECLARED = [("dta", {"version": 12}), ("dta", {"version": 13}), ("xport", {})]


@pytest.mark.parametrize(("kind", "options"), UNDECLARED)
@pytest.mark.parametrize("name", ["Zürich", "Łódź", "Пловдив"])
def test_utf8_text_is_read_as_such(kind, options, name):
    table = read(in_code_page(kind, name, "utf-8", **options))
    assert (table.preview(1).town.item(), table.detected.encoding, table.notices) == (name, "utf-8", ())


@pytest.mark.parametrize(("kind", "options"), [*UNDECLARED, ("dta", {"version": 14})])
@pytest.mark.parametrize(("name", "page"), [("Malé", "windows-1252"), ("Panevėžys", "windows-1257")])
def test_a_guessed_code_page_is_reported(kind, options, name, page):
    content = in_code_page(kind, name, page, **options)
    assert name in linked(frame=content).domains.codes
    assert f"read as {page}" in notices(frame=content)["encoding"].message
    assert not notices({"frame.encoding": page}, frame=content)


def test_names_and_value_labels_decide_the_encoding_too():
    content = written(frame(town=[1, 2] * 3), "dta", version=13, variable_value_labels={"town": {1: "Łódź", 2: "Ełk"}})
    assert linked(frame=content).domains.labels == ("Łódź", "Ełk")


def test_long_stata_strings_do_not_mislead_the_guess():
    buffer = io.BytesIO()
    pd.DataFrame({"text": ["Łódź"], "town": ["Genève"]}).to_stata(buffer, version=117, convert_strl=["text"])
    assert read(buffer.getvalue()).preview()[["text", "town"]].to_numpy().tolist() == [["Łódź", "Genève"]]


def test_a_declared_code_page_is_believed_unless_the_text_is_utf8():
    wlatin1 = 62
    mislabelled = with_sas_code(SAS7BDAT, wlatin1)
    assert column(mislabelled, "town") == TOWNS
    assert "declares WINDOWS-1252, but its text is UTF-8" in notices(frame=mislabelled)["encoding"].message
    western = mislabelled.replace("Zürich".encode(), b"Z\xfcrich ").replace("Genève".encode(), b"Gen\xe8ve ")
    assert column(western, "town") == TOWNS and not notices(frame=western)
    assert "encoding" in notices(frame=with_sas_code(western, 0))

    baltic = in_code_page("sav", "Panevėžys", "cp1257")
    for code, warned in ((1257, False), (2, True), (65001, True)):
        table = read(with_spss_code(baltic, code))
        assert (table.preview(1).town.item(), bool(table.notices)) == ("Panevėžys", warned)


def test_a_wrong_encoding_is_named_as_the_cause():
    content = in_code_page("dta", "Zürich", "cp1252", version=13)
    assert "cannot be read as utf-8. Set encoding" in str(refused({"frame.encoding": "utf-8"}, frame=content))


DISPLAYS = {
    "xport": [
        (DAYS, "2024-05", "MONYY7. YYMMN6. MMYY7. MONNAME3. YYMON. MMYYS. NLDATEYM. EURDFMY7."),
        (DAYS, "2024-Q2", "YYQ6. YYQR. YYQD. QTR."),
        (DAYS, "2024", "YEAR4."),
        (DAYS, "2024-W20", "WEEKV."),
        (DAYS, "2024-05-17", "DATE9. YYMMDD10. DDMMYYP10. E8601DA. WORDDATE. JULIAN. NLDATE."),
        (DAYS * 86_400 + NOON, "2024-05", "DTMONYY."),
        (DAYS * 86_400 + NOON, "2024-05-17", "DTDATE9. E8601DN."),
        (DAYS * 86_400 + NOON, "2024-05-17 12:00:00.000000", "DATETIME20. E8601DT."),
        (NOON, "12:00:00.000000", "TIME8."),
        (DAYS, str(DAYS), "BEST12. COMMA10.2 Z8."),
    ],
    "sav": [
        (SPSS_SECONDS, "2024-05", "MOYR8"),
        (SPSS_SECONDS, "2024-Q2", "QYR8"),
        (SPSS_SECONDS, "2024w20", "WKYR10"),
        (SPSS_SECONDS, "2024-05-17", "DATE11 EDATE10 DATETIME20"),
        (5, "5", "MONTH9 F8.2"),
    ],
    "dta": [
        (64 * 52 + 19, "2024w20", "%tw %-twCCYY!www"),
        (64 * 12 + 4, "2024-05", "%tm %tmMon_CCYY"),
        (-1, "1959-Q4", "%tq"),
        (64 * 2, "2024-H1", "%th"),
        (2024, "2024", "%ty %9.0g"),
        (DAYS, "2024-05-17", "%td %tdDD/NN/CCYY %-td %d %dD_m_Y"),
        (DAYS * 86_400_000, "2024-05-17", "%tc %tcCCYY-NN-DD_HH:MM"),
        (DAYS * 86_400_000 + 27_000, "2024-05-17", "%tC %tCDDmonCCYY"),
    ],
}


@pytest.mark.parametrize("kind", DISPLAYS)
def test_date_formats_give_dates_and_periods(kind):
    cases = [(number, text, each) for number, text, displays in DISPLAYS[kind] for each in displays.split()]
    table = pd.DataFrame({f"c{at}": [number, None] for at, (number, _, _) in enumerate(cases)}).assign(id=[1, 2])
    formats = {f"c{at}": display for at, (_, _, display) in enumerate(cases)}
    found = read(written(table, kind, variable_format=formats)).preview()
    assert {formats[name]: found[name].tolist() for name in formats} == {each: [text, ""] for _, text, each in cases}


def test_the_leap_seconds_are_those_of_the_time_zone_database():
    lines = resources.files("tzdata").joinpath("zoneinfo/leapseconds").read_text().splitlines()
    days = [pd.Timestamp(" ".join(line.split()[1:4])) + pd.Timedelta(days=1) for line in lines if line[:4] == "Leap"]
    counts = [((day - pd.Timestamp("1960")).total_seconds() + leaps) * 1000 for leaps, day in enumerate(days, 1)]
    assert len(days) >= 27
    assert dates.as_dates(pa.chunked_array([counts]), "stata", "%tC").to_pylist() == [str(day.date()) for day in days]


def test_numbers_that_are_no_dates_stay_numbers_with_a_warning():
    content = written(frame(ends=99_999_999.0), "xport", variable_format={"ends": "DATE9."})
    assert column(content, "ends")[0] == "99999999" and "ends" in notices(frame=content)["not-dates"].message


def test_a_sas_month_links_with_a_csv_and_gives_the_totals():
    monthly = written(sample(when=float(DAYS)), "xport", variable_format={"when": "MONYY7."})
    changes = {"sample.period": "when", "source.period": "when", "direct.kind": "ht"}
    changes |= {"estimation.estimators": ["direct"], "estimation.variance": "linearised"}
    found = saecore.run(study(changes, sample=monthly, source=source(when="2024-05"))).estimates
    assert set(found.period) == {"2024-05"}
    assert found.set_index("domain").estimate[["Bern", "Chur"]].tolist() == [2 * 1200.5, 14]


@pytest.mark.parametrize(("frequency", "text"), [("M", "2024-05"), ("Q", "2024Q2"), ("Y", "2024"), ("D", "2024-05-17")])
def test_pandas_periods_in_parquet(frequency, text):
    table = pd.DataFrame({"id": [1, 2], "when": pd.PeriodIndex(["2024-05-17", None], freq=frequency)})
    assert column(table.to_parquet(), "when") == [text, None]
    assert column(table.set_index("when").to_parquet(), "when") == [text, None]


def test_periods_as_older_writers_note_them():
    notes = {"ARROW:extension:name": "pandas.period", "ARROW:extension:metadata": '{"freq": "A-DEC"}'}
    yearly = pa.table([[54]], schema=pa.schema([pa.field("when", pa.int64(), metadata=notes)]))
    assert column(as_parquet(yearly), "when") == ["2024"]
    noted = '{"columns": [{"field_name": "when", "numpy_type": "period[M]"}]}'
    assert column(as_parquet(pa.table({"when": [648]}, metadata={"pandas": noted})), "when") == ["2024-01"]


def test_periods_and_zones_in_the_decoding_process_without_a_system_database(monkeypatch):
    monkeypatch.undo()
    monkeypatch.setenv("PYTHONTZPATH", "")
    monkeypatch.setenv("TZDIR", str(FOLDER))
    midnight = pd.DatetimeIndex(["2024-01-01", "2024-07-01"], tz="Europe/Vilnius")
    table = read(pd.DataFrame({"month": midnight.tz_localize(None).to_period("M"), "day": midnight}).to_parquet())
    assert table.preview().to_numpy().tolist() == [["2024-01", "2024-01-01"], ["2024-07", "2024-07-01"]]


def test_zoned_times_are_local_without_arrows_database(monkeypatch):
    monkeypatch.delattr(pa.compute, "local_timestamp")
    zoneinfo.ZoneInfo.clear_cache()
    moments = [datetime(2023, 12, 31, 22, tzinfo=UTC), None]
    zones = ("Europe/Vilnius", "+02:00", "UTC", "Nowhere/Else")
    table = read(as_parquet(pa.table({zone: pa.array(moments, pa.timestamp("ms", zone)) for zone in zones})))
    assert table.preview().to_numpy().tolist() == [["2024-01-01", "2024-01-01", "2023-12-31 22:00:00.000"]]
    assert "unknown time zone: Nowhere/Else" in table.notices[0].message


def test_binary_and_uuid_columns_are_left_out_with_a_warning():
    keys = [uuid.uuid5(uuid.NAMESPACE_OID, str(each)).bytes for each in range(6)]
    table = pa.Table.from_pandas(frame(town=[each.encode() for each in TOWNS], shape=keys, flags=b"\x00\x01"))
    content = as_parquet(table.append_column("key", pa.array(keys, pa.uuid())))
    assert arrays(linked(frame=content)) == arrays(linked()) and column(content, "town") == TOWNS
    assert "binary data or UUIDs: shape, flags, key." in notices(frame=content)["binary-columns"].message
    assert "left out the columns of binary data" in str(refused({"frame.id": "key"}, frame=content))


@pytest.mark.parametrize("lacking", [["mimetype"], ["mimetype", "META-INF/manifest.xml"]])
def test_an_ods_file_needs_only_its_content(lacking):
    parts = {name: part for name, part in members(written(frame(), "ods")).items() if name not in lacking}
    assert arrays(linked(frame=zipped(**parts))) == arrays(linked())


def with_a_vast_sheet(kind):
    if kind == "xlsx":
        book = openpyxl.load_workbook(io.BytesIO(written(frame(), "xlsx")))
        vast = book.create_sheet("Vast", 0)
        vast["A1"] = "id"
        vast["BXX1000000"] = 1
        buffer = io.BytesIO()
        book.save(buffer)
        return buffer.getvalue()
    cell = '<table:table-cell table:number-columns-repeated="2000" office:value-type="float" office:value="1"/>'
    vast = f'<table:table table:name="Vast"><table:table-row table:number-rows-repeated="900000">{cell}'
    vast += "</table:table-row></table:table><table:table "
    parts = members(written(frame(), "ods"))
    return zipped(**parts | {"content.xml": parts["content.xml"].replace(b"<table:table ", vast.encode())})


@pytest.mark.parametrize("kind", ["xlsx", "ods"])
def test_an_oversized_sheet_is_refused_only_if_it_is_chosen(kind, monkeypatch):
    monkeypatch.undo()  # If the sheet were built after all, the decoding process would bear it.
    content = with_a_vast_sheet(kind)
    table = read(content, sheet="Sheet1")
    assert (len(table), table.detected.sheets) == (6, ("Vast", "Sheet1"))
    with pytest.raises(InputError, match="cells; the limit"):
        read(content, sheet="Vast")


def test_an_oversized_sheet_is_offered_like_any_other(monkeypatch):
    monkeypatch.setattr(limits, "SHEET_CELLS", 100)
    content = (FOLDER / "frame.xlsb").read_bytes()
    assert len(read(content)) == 6
    with pytest.raises(SheetChoice, match="'Frame', 'Long'"):
        read(content, sheet="Other")
    with pytest.raises(InputError, match="cells; the limit is 100"):
        read(content, sheet="Long")


def test_a_zero_byte_in_a_text_file_is_named_with_its_line():
    assert "line 3 holds a zero byte" in str(refused(frame=written(frame()).replace(b"Chur", b"Chur\0")))
