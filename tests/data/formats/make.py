"""Writes the synthetic files of this folder, in the formats that no dependency of the project can write.

It needs the C library ReadStat, and the packages xlwt and pyxlsbwriter: `python -m tests.data.formats.make`.
"""

import ctypes
from ctypes.util import find_library
from datetime import date
from pathlib import Path

from tests.data.files import frame

FOLDER = Path(__file__).parent
TOWNS = ["Zürich", "Chur", "Zürich", "Genève", "Chur", "Genève"]
DAY = date(2024, 1, 31)
# ReadStat's types of variable.
STRING = 0
DOUBLE = 5


def write_sas7bdat():
    table = frame(town=TOWNS, when=float((DAY - date(1960, 1, 1)).days))
    library = ctypes.CDLL(find_library("readstat"))
    library.readstat_writer_init.restype = library.readstat_add_variable.restype = ctypes.c_void_p
    pieces = []

    @ctypes.CFUNCTYPE(ctypes.c_ssize_t, ctypes.c_void_p, ctypes.c_size_t, ctypes.c_void_p)
    def keep(start, size, _):
        pieces.append(ctypes.string_at(start, size))
        return size

    writer = ctypes.c_void_p(library.readstat_writer_init())
    library.readstat_set_data_writer(writer, keep)
    variables = {}
    for name in table:
        kind = DOUBLE if table[name].dtype == float else STRING
        added = library.readstat_add_variable(writer, name.encode(), kind, ctypes.c_size_t(8))
        variables[name] = ctypes.c_void_p(added)
    library.readstat_variable_set_format(variables["when"], b"MMYY")
    library.readstat_begin_writing_sas7bdat(writer, None, ctypes.c_long(len(table)))
    for row in table.to_dict("records"):
        library.readstat_begin_row(writer)
        for name, cell in row.items():
            if isinstance(cell, str):
                library.readstat_insert_string_value(writer, variables[name], cell.encode())
            else:
                library.readstat_insert_double_value(writer, variables[name], ctypes.c_double(cell))
        library.readstat_end_row(writer)
    library.readstat_end_writing(writer)
    (FOLDER / "frame.sas7bdat").write_bytes(b"".join(pieces))


def rows():
    table = frame(town=TOWNS, when=DAY)
    return [list(table), *table.to_numpy().tolist()]


def write_xls():
    import xlwt

    book = xlwt.Workbook()
    sheet = book.add_sheet("Frame")
    dated = xlwt.easyxf(num_format_str="YYYY-MM-DD")
    for row, cells in enumerate(rows()):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell, dated if cell == DAY else xlwt.Style.default_style)
    book.save(FOLDER / "frame.xls")


def write_xlsb():
    from pyxlsbwriter import XlsbWriter

    with XlsbWriter(str(FOLDER / "frame.xlsb")) as book:
        book.add_sheet("Frame")
        book.write_sheet(rows())
        book.add_sheet("Long", hidden=True)
        book.write_sheet([["id", "x"], *([each, 1] for each in range(99))])


if __name__ == "__main__":
    write_sas7bdat()
    write_xls()
    write_xlsb()
