"""Files that are easily read as wrong numbers or wrong dates. All figures are made up."""

import gzip
import io
import tracemalloc
import zipfile
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
import workfiles
import xlsxwriter
from importing import load, summary

from nkpc_engine.analysis.opening import open_study
from nkpc_engine.data import limits
from nkpc_engine.data.source import Correction
from nkpc_engine.errors import InputError

QUARTERS = [datetime(2000 + q // 4, 3 * (q % 4) + 1, 1) for q in range(8)]
X = [1.5 + q for q in range(8)]


def table(dates, values=X, header="date,x"):
    return header + "\n" + "".join(f"{day},{value}\n" for day, value in zip(dates, values, strict=True))


def in_utc(days, zone):
    return [day.replace(tzinfo=ZoneInfo(zone)).astimezone(UTC) for day in days]


def workbook(fill, name=None, **options):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True, **options}) as book:
        fill(book, book.add_worksheet(name))
    return content.getvalue()


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Europe/London", "Asia/Kolkata", "Pacific/Auckland", "US/Eastern"])
@pytest.mark.parametrize("form", ["%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d %H:%M:%S+00:00", "%d/%m/%Y %I:%M %p UTC"])
def test_local_midnights_written_in_utc(zone, form):
    text = table(f"{moment:{form}}" for moment in in_utc(QUARTERS, zone))
    assert summary(load(text, date_order="dmy")) == ("2000Q1", {"x": X})


def test_other_times_of_day_stay_in_their_day():
    ends = [day - timedelta(days=1) for day in QUARTERS]
    for time in ("T23:59:59Z", "T23:00:00+01:00", "T08:00:00Z"):
        assert summary(load(table(f"{day:%Y-%m-%d}{time}" for day in ends)))[0] == "1999Q4"
    fixed_hour = table(f"{day:%Y-%m-%d} 15:00" for day in ends)
    with pytest.raises(InputError, match="may mean 1999-12-31, or be the local midnight of 2000-01-01"):
        load(fixed_hour)
    assert [summary(load(fixed_hour, literal_dates=answer))[0] for answer in (True, False)] == ["1999Q4", "2000Q1"]


def test_daily_midnights_move_and_closing_prices_do_not():
    days = [day for n in range(91) if (day := datetime(2024, 1, 1) + timedelta(days=n)).weekday() < 5]
    months = [day.month for day in days]
    closes = [day.replace(hour=16) for day in days]
    for moments in (in_utc(days, "Asia/Tokyo"), in_utc(closes, "US/Eastern")):
        assert summary(load(table(moments, months))) == ("2024-01", {"x": [1, 2, 3]})


def test_midnights_in_a_workbook():
    def fill(book, sheet):
        sheet.write_row(0, 0, ["date", "x"])
        sheet.write_column(1, 0, in_utc(QUARTERS, "Europe/Paris"))
        sheet.write_column(1, 1, X)

    for options in ({"default_date_format": "yyyy-mm-dd hh:mm"}, {}):
        assert summary(load(workbook(fill, remove_timezone=True, **options))) == ("2000Q1", {"x": X})


def test_day_numbers_of_a_1904_workbook():
    def fill(book, sheet):
        sheet.write_column(0, 0, ["date", *((day.date() - date(1904, 1, 1)).days for day in QUARTERS)])
        sheet.write_column(0, 1, ["x", *X])

    content = workbook(fill, date_1904=True)
    assert summary(load(content)) == summary(load(content, date_columns=(1,))) == ("2000Q1", {"x": X})
    assert summary(load(content, literal_dates=True))[0] == "1995Q4"


def test_a_cell_shown_in_per_cent_is_read_as_shown():
    def fill(book, sheet):
        built_in, custom, printed = (book.add_format({"num_format": code}) for code in (10, "0.0%;-0.0%", '0.0"%"'))
        sheet.write_column(0, 0, ["date", "2000Q1", "2000Q2", "2000Q3", "2000Q4", "2001Q1"])
        sheet.write(0, 1, "x", built_in)
        for row, (value, style) in enumerate([(0.035, built_in), (-0.007, custom), ("3.75%", custom), (4, printed)]):
            sheet.write(row + 1, 1, value, style)
        sheet.write_formula(5, 1, "=B2*2", custom, 0.07)

    assert summary(load(workbook(fill)))[1] == {"x": [3.5, -0.7, 3.75, 4, 7]}
    assert summary(load(workbook(fill), per_cent="stored"))[1] == {"x": [0.035, -0.007, 3.75, 4, 0.07]}


def test_per_cent_and_1904_in_the_other_workbooks():
    hundredfold = ("1990Q3", {"x": [None if np.isnan(x) else 100 * x for x in workfiles.X]})
    assert summary(load(workfiles.ods(kind="percentage"))) == hundredfold
    assert summary(load(workfiles.xls(number_format=10))) == hundredfold
    assert summary(load(workfiles.xls(counts_from_1904=True))) == summary(load(workfiles.xls()))


@pytest.mark.parametrize("header", ["Year,Annual,I,II,III,IV", "Jahr,,Q1,Q2,Q3,Q4"])
def test_an_annual_column_before_the_quarters_is_left_out(header):
    text = f"{header}\n2001,2.5,1,2,3,4\n2002,6.5,5,6,7,8\n"
    data = load(text)
    assert summary(data) == ("2001Q1", {"value": [1, 2, 3, 4, 5, 6, 7, 8]})
    assert "Only the quarters or months of the grid were read" in data.notes[0]
    assert len(load(text, annual_columns=True).series) == 2


def test_whole_numbers_of_64_bits_from_r():
    content = workfiles.r_integer64([5_870_000_000_000, -3, np.iinfo(np.int64).min, 0])
    assert summary(load(content, "gdp.rds"))[1] == {"gdp": [5.87e12, -3, None, 0]}


@pytest.mark.parametrize(
    "code",
    [
        "for t=1:2 y(t)=y(t)*100; end",
        "for (t = 1:2), y(end) = 0; end",
        "if x(1) > 0 y = [7 8]; else y = [9 9]; end",
        "if 0, disp('end'), else y = [7 8], end",
        "y *= 100;",
        "y++;",
        "[a, y(1)] = deal(1, 2);",
        "z = y = [7 8];",
        "clear y",
        "clear all\nx = [1 2];",
        "eval('y = y * 100');\nx = [1 2];",
        "load more.mat\nx = [1 2];",
        "rescale;\nx = [1 2];",
        "if x(1), return, end\ny = [7 8];",
    ],
)
def test_a_name_that_a_script_may_touch_is_left_out(code):
    data = load(f"x = [1 2];\ny = [3 4];\n{code}\n")
    assert summary(data)[1] == {"x": [1, 2]}
    assert " y" in data.notes[0]


@pytest.mark.parametrize(
    "code",
    [
        "return\ny = [7 8];",
        "function f()\ny = [7 8];\nend",
        "%{\n%{\n%}\ny = [7 8];\n%}",
        "disp('y = [7 8]; end'); % y = [7 8];",
        "clc; close all; plot(y); z = y(end); for t = 1:2, w(t) = y(t); end",
    ],
)
def test_dead_code_and_comments_change_nothing(code):
    assert summary(load(f"y = [3 4];\n{code}\n"))[1] == {"y": [3, 4]}


def test_a_shorter_vector_is_asked_about():
    script = "INIT__ = '1990Q1';\ny = [1 3 6]';\ndy = [2 3]';\n"
    with pytest.raises(InputError, match=r"shorter than the others: dy.*which end"):
        load(script)
    assert summary(load(script, align="end")) == ("1990Q1", {"y": [1, 3, 6], "dy": [None, 2, 3]})
    assert summary(load(script, align="start"))[1]["dy"] == [2, 3, None]


def test_a_code_far_outside_its_series_is_missing():
    text = "date,rate,level,flow\n2000,1.5,-9999,-950\n2001,-999.0,5000,-999\n2002,-0.5,90000,400\n2003,2,-999,-20\n"
    data = load(text)
    expected = {"rate": [1.5, None, -0.5, 2], "level": [None, 5000, 90000, None], "flow": [-950, -999, 400, -20]}
    assert summary(data)[1] == expected
    assert any("-999 lies far outside the rest of rate, level" in note for note in data.notes)
    assert summary(load(text, missing_codes=False))[1]["rate"][1] == -999
    stacked = "series,date,value\n" + "".join(
        f"{name},{2000 + row},{value}\n"
        for name, values in {"rate": [1.5, -999, -0.5, 2], "flow": expected["flow"]}.items()
        for row, value in enumerate(values)
    )
    assert summary(load(stacked))[1] == {"rate": expected["rate"], "flow": expected["flow"]}


def test_a_correction_outside_the_data_is_not_applied():
    text = table([f"1990-{month:02d}" for month in range(1, 9)])
    outside, completing = Correction("x", "1790-02", 5.0), Correction("x", "1990-09", 9.5)
    data = load(text, frequency="Q", corrections=(outside, completing))
    assert summary(data) == ("1990Q1", {"x": [2.5, 5.5, 8.5]})
    assert any("1790-02 is not in these data" in note for note in data.notes)


@pytest.mark.parametrize("form", ["{y}年第{han}季度", "{y}年{han}季度", "{y}年第{q}四半期", "{y}年{first}-{last}月期"])
def test_chinese_and_japanese_quarters(form):
    dates = [
        form.format(y=y, q=q, han="一二三四"[q - 1], first=3 * q - 2, last=3 * q)
        for y in (2022, 2023)
        for q in (1, 2, 3, 4)
    ]
    text = f"Region,{','.join(dates[::-1])}\nNorth,{','.join(map(str, X[::-1]))}\n"
    assert summary(load(text)) == ("2022Q1", {"North": X})


def test_a_list_of_changes_in_any_language():
    days = [date(2000, 1, 26) + timedelta(days=days) for days in np.cumsum([0, *[37, 95, 22, 61, 148] * 3]).tolist()]
    rates = [12 - 0.25 * step for step in range(16)]
    for text in (table(days[:5], rates[:5], "Data,Stopa referencyjna"), table(days, rates, "Päivä,Ohjauskorko")):
        assert next(iter(summary(load(text))[1].values()))[:6] == [12, 12, 11.75, 11.75, 11.75, 11.25]
    moves = table(days, [0.25, -0.5, 0.5, -0.25] * 4, "Päivä,Muutos")
    assert None in summary(load(moves))[1]["Muutos"]


@pytest.mark.parametrize(
    ("above", "labels"),
    [
        ("date,A@US,B@US\n.DESC,Gold,Oil\n.GRPDESC,Spot and futures prices,Spot and futures prices", ["Gold", "Oil"]),
        (
            "SERIES\nid,label,description\nV1,Total CPI,All items\nV2,Core,Less\n\nDATA\ndate,V1,V2",
            ["Total CPI", "Core"],
        ),
        ("date,P1,P2\n,Gold price,Oil price\n,1) Break in the series in 1990,", ["Gold price", "Oil price"]),
        ("Source: an office\nUnemployment rate\n\ndate,value", ["Unemployment rate"]),
        ("Unemployment rate\n* Provisional\ndate,Both sexes", ["Unemployment rate, Both sexes"]),
    ],
)
def test_a_label_is_the_series_own_title(above, labels):
    rows = "".join(f"{2000 + row}{f',{row}.5' * len(labels)}\n" for row in range(4))
    assert [series.label for series in load(f"{above}\n{rows}").series.values()] == labels


def test_a_lone_series_takes_the_name_of_its_sheet():
    def fill(book, sheet):
        sheet.write_column(0, 0, ["date", 2000, 2001, 2002])
        sheet.write_column(0, 1, ["value", 1.5, 2.5, 3.5])

    assert [load(workbook(fill, name))["value"].label for name in ("Core prices", "Sheet1")] == ["Core prices", ""]


@pytest.mark.parametrize("member", ["a.csv", "xl/worksheets/sheet1.xml", "gz"])
def test_a_large_packed_file_is_refused_before_it_is_unpacked(member, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 1_000_000)
    text = b'<c r="Z999999"><v>1</v></c>'.ljust(40_000_000)
    content = io.BytesIO(gzip.compress(text, 1) if member == "gz" else b"")
    if member != "gz":
        with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr(member, text)
    tracemalloc.start()
    with pytest.raises(InputError, match="limit"):
        load(content.getvalue())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < len(text) / 2


def test_text_that_is_mostly_marks_is_still_plain_text():
    for mark in ("-", "..", "***", "#N/A", ":"):
        text = "=" * 70 + "\n" + table(range(2000, 2008), [f"{x}{f',{mark}' * 30}" for x in X], "date,x" + ",?" * 30)
        assert summary(load(text))[1] == {"x": X}


def test_a_file_of_format_1_keeps_the_names_that_a_stray_byte_gave(tmp_path):
    (tmp_path / "a.csv").write_bytes("date,café été à é,x".encode() + b"\xe9\n2000,1.5,-999\n2001,2,3\n2002,2,4\n")
    (tmp_path / "a.toml").write_text('format = 1\n[[data]]\nfile = "a.csv"\nrules = 2\n', encoding="utf-8")
    assert summary(open_study(tmp_path / "a.toml").data())[1] == {"cafe_ete_a_e": [1.5, 2, 2], "x": [-999, 3, 4]}
