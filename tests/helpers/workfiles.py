"""Small files in each binary format, all holding x = 1.5, missing, 3.5, 4.5 from 1990Q3."""

import gzip
import io
import struct
import zipfile
from datetime import date

import numpy as np
import pandas as pd
import scipy.io
import xlsxwriter

X = [1.5, np.nan, 3.5, 4.5]
DAYS = [date(1990, 7, 1), date(1990, 10, 1), date(1991, 1, 1), date(1991, 4, 1)]


def xlsx(far_cell=None):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True, "default_date_format": "yyyy-mm-dd"}) as book:
        book.add_worksheet("README").write_row(0, 0, ["x", "A made-up series"])
        sheet = book.add_worksheet("Quarterly")
        sheet.write_column(1, 1, ["date", *DAYS])
        sheet.write_column(1, 2, ["x", 1.5, "#N/A", "3.5", 4.5])
        book.add_worksheet("Annual").write_row(0, 0, [1990, 1991, 1992, 1993])
        if far_cell:
            sheet.write(far_cell, 1)
    return content.getvalue()


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return content.getvalue()


def ods(repeat=1, kind="float"):
    def cell(kind, value):
        attribute = "date-value" if kind == "date" else "string-value" if kind == "string" else "value"
        return f'<table:table-cell office:value-type="{kind}" office:{attribute}="{value}"/>'

    rows = [cell("string", "date") + cell("string", "x")]
    rows += [cell("date", day) + ("" if np.isnan(x) else cell(kind, x)) for day, x in zip(DAYS, X, strict=True)]
    body = "".join(f'<table:table-row table:number-rows-repeated="{repeat}">{row}</table:table-row>' for row in rows)
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": f'<office:spreadsheet><table:table table:name="S">{body}</table:table></office:spreadsheet>',
        }
    )


def xls(number_format=0, counts_from_1904=False):
    """A BIFF8 stream in a compound file of 512-byte sectors: the table of sectors, the directory, the stream."""

    def record(kind, body=b""):
        return struct.pack("<HH", kind, len(body)) + body

    def label(row, column, text):
        return record(0x204, struct.pack("<HHHHB", row, column, 0, len(text), 0) + text.encode())

    def opening(kind):
        return record(0x809, struct.pack("<HH12x", 0x600, kind))

    cells = record(0x200, struct.pack("<IIHH2x", 0, 5, 0, 2)) + label(0, 0, "date") + label(0, 1, "x")
    for row, (day, x) in enumerate(zip(DAYS, X, strict=True), start=1):
        if counts_from_1904:
            cells += record(0x203, struct.pack("<HHHd", row, 0, 0, (day - date(1904, 1, 1)).days))
        else:
            cells += label(row, 0, day.isoformat())
        cells += b"" if np.isnan(x) else record(0x203, struct.pack("<HHHd", row, 1, 1, x))
    book = opening(5) + record(0x22, struct.pack("<H", counts_from_1904))
    book += b"".join(record(0xE0, struct.pack("<HH16x", 0, each)) for each in (0, number_format))
    book += record(0x85, struct.pack("<IHBB", len(book) + 17, 0, 1, 0) + b"S") + record(0x0A)
    stream = (book + opening(0x10) + cells + record(0x0A)).ljust(4096, b"\0")

    def entry(name, kind, child, start, size):
        encoded = (name + "\0").encode("utf-16-le")
        return struct.pack("<64sHBBiii36xiQ", encoded, len(encoded), kind, 1, -1, -1, child, start, size)

    header = struct.pack(
        "<8s16x5H10x2i4x5ii", bytes.fromhex("d0cf11e0a1b11ae1"), 62, 3, 0xFFFE, 9, 6, 1, 1, 4096, -2, 0, -2, 0, 0
    )
    chain = struct.pack("<10i", -3, -2, *range(3, 10), -2)
    directory = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 4096)
    return header.ljust(512, b"\xff") + chain.ljust(512, b"\xff") + directory.ljust(512, b"\0") + stream


def stata(unit="tq", days=DAYS, version=118):
    content = io.BytesIO()
    pd.DataFrame({"x": X, "t": pd.to_datetime(days)}).to_stata(
        content,
        convert_dates={"t": unit},
        write_index=False,
        version=version,
        variable_labels={"x": "A made-up series"},
    )
    return content.getvalue()


def eviews(series=None, per_year=4, year=1990, within=3, storage=11):
    series = {"RESID": X, **(series or {"x": X})}
    length = len(series["RESID"] if len(series) == 1 else list(series.values())[-1])
    content = bytearray(b"New MicroTSP Workfile".ljust(170 + 70 * len(series), b"\0"))
    struct.pack_into("<I", content, 80, 144)
    struct.pack_into("<I6xH2xiH6xI", content, 114, len(series) + 1, per_year, year, within, length)
    for index, (name, values) in enumerate(series.items()):
        data = len(content)
        content += struct.pack("<I18x", length) + np.nan_to_num(values, nan=1e-37).astype("<f8").tobytes()
        text, description = b"[Description] A made-up series\t[History] Imported\0", len(content)
        content += struct.pack("<2xI4xI", len(text), description + 14) + text
        struct.pack_into(
            "<4xH4xII4x32sI4xH", content, 170 + 70 * index, storage, 8 * length, data, name.encode(), description, 44
        )
    return bytes(content)


def gretl(values=X, frequency=4, start="1990:3", doctype='<!DOCTYPE gretldata SYSTEM "gretldata.dtd">'):
    rows = "".join(f"<obs>{'NA' if np.isnan(x) else x} </obs>" for x in values)
    return gzip.compress(
        f'<?xml version="1.0"?>{doctype}<gretldata frequency="{frequency}" startobs="{start}" type="time-series">'
        '<variables><variable name="x" label="A made-up series"/></variables>'
        f'<observations count="{len(values)}">{rows}</observations></gretldata>'.encode(),
        mtime=0,
    )


def _r_object(value, **attributes):
    """R's serialisation of numbers, strings or, from a tuple, a list of objects."""
    if isinstance(value, tuple):
        kind, body = 19, b"".join(value)
    elif isinstance(value[0], str):
        kind, body = 16, b"".join(_r_text(text) for text in value)
    else:
        kind, body = 14, np.array(value, ">f8").tobytes()
    flags = kind | (0x200 if attributes else 0)
    return struct.pack(">ii", flags, len(value)) + body + (_r_pairs(attributes) if attributes else b"")


def _r_text(text):
    return struct.pack(">ii", 0x40009, len(text)) + text.encode()


def _r_pairs(pairs):
    tagged = (struct.pack(">ii", 0x402, 1) + _r_text(tag.rstrip("_")) + value for tag, value in pairs.items())
    return b"".join(tagged) + struct.pack(">i", 254)


R_HEADER = b"X\n" + struct.pack(">iii", 2, 0x30500, 0x20300)


def r_series(values=X, start=1990.5, per_year=4):
    span = _r_object([start, start + (len(values) - 1) / per_year, per_year])
    return b"RDX2\n" + R_HEADER + _r_pairs({"x": _r_object(list(values), tsp=span, class_=_r_object(["ts"]))})


def r_two_series():
    """Quarterly series over different spans."""
    x, y = _r_object([1.5, 2.5], tsp=_r_object([1990.5, 1990.75, 4])), _r_object([7], tsp=_r_object([1991, 1991, 4]))
    return b"RDX2\n" + R_HEADER + _r_pairs({"x": x, "y": y})


def r_clock_times(zone, hours):
    """A data frame dated by POSIXct, so many hours from the start of each quarter in Greenwich."""
    seconds = [86_400 * (day - date(1970, 1, 1)).days + 3600 * hours for day in DAYS]
    times = _r_object(seconds, class_=_r_object(["POSIXct"]), tzone=_r_object([zone]))
    return R_HEADER + _r_object((times, _r_object(X)), names=_r_object(["t", "x"]), class_=_r_object(["data.frame"]))


def r_integer64(numbers):
    return R_HEADER + _r_object(np.array(numbers, np.int64).view(float), class_=_r_object(["integer64"]))


def r_matrix():
    names = _r_object((struct.pack(">i", 254), _r_object(["x", "y"])))
    matrix = _r_object([*X, 5, 6, 7, 8], dim=_r_object([4, 2]), dimnames=names, tsp=_r_object([1990.5, 1991.25, 4]))
    return gzip.compress(b"RDX2\n" + R_HEADER + _r_pairs({"m": matrix}), mtime=0)


def r_frame():
    days = _r_object([(day - date(1970, 1, 1)).days for day in DAYS], class_=_r_object(["Date"]))
    return R_HEADER + _r_object((days, _r_object(X)), names=_r_object(["when", "x"]), class_=_r_object(["data.frame"]))


def matlab(variables=None, compressed=True):
    content = io.BytesIO()
    variables = variables or {"x": X, "dates": [day.toordinal() + 366 for day in DAYS], "beta": 0.99}
    scipy.io.savemat(content, variables, do_compression=compressed, oned_as="column")
    return content.getvalue()


def timetable():
    def element(kind, body):
        return struct.pack("<II", kind, len(body)) + body + bytes(-len(body) % 8)

    numbers = matlab({"n": np.arange(6, dtype="u4")}, compressed=False)
    names = b"".join(element(1, text) for text in (b"T", b"MCOS", b"timetable"))
    return numbers[:128] + element(14, element(6, struct.pack("<II", 17, 0)) + names + numbers[128:])
