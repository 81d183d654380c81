"""Look-alikes of particular providers' habits. All figures are made up."""

import pytest
from importing import load, summary

from nkpc_engine.data.reading import preview
from nkpc_engine.data.source import DataSource
from nkpc_engine.errors import InputError

X = [1.5, 2.5, 3.5, 4.5, 5.5, 6.5]
Y = [10.0, 25.0, 30.0, 45.0, 50.0, 65.0]
QUARTERS = [(1990, 3), (1990, 4), (1991, 1), (1991, 2), (1991, 3), (1991, 4)]
SPANS = ["Jan to Mar", "Apr to Jun", "Jul to Sep", "Oct to Dec"]
MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]


def each(pattern, separator="\n"):
    """The pattern for each quarter: its year t, number q, first and last month m and e, and values x and y."""
    return separator.join(
        pattern.format(t=t, q=q, m=3 * q - 2, e=3 * q, span=SPANS[q - 1], x=x, y=y, n=n, time=t + (q - 1) / 4)
        for n, ((t, q), x, y) in enumerate(zip(QUARTERS, X, Y, strict=True), start=1)
    )


def table(dates):
    return "date,x,y\n" + each(dates + ",{x},{y}") + "\n"


XY = {
    "fourths of a year": table("{t}.{q}/4"),
    "spans of months": table("{span} {t}"),
    "a quarter with its months": table("Quarter {q} ({span}) {t}"),
    "spans of days": table("{t}-{m:02}-01 - {t}-{e:02}-30"),
    "spans in figures": table("{t}/ {m}-{e:2}.").replace("1990/ 10", "10").replace("1991/ 4", "4"),
    "weekdays": table('"Monday, {span:.3} 1, {t}"'),
    "exponents": table("{time:.7e}"),
    "months with short years": table("{m:02}/{t}").replace("/19", "/"),
    "day and month swapped": table("{t}-01-{m:02}"),
    "cells guarded from Excel": "date,x,y\n" + each('="{t}Q{q}",="{x}",{y}'),
    "a year beside spans": "quarter,year,x,y\n" + each("{span},{t},{x},{y}"),
    "a numbered quarter": "Year,Qtr No,x,y\n" + each("{t},{q},{x},{y}"),
    "footnote numbers": "date,x,y\n" + each("{t}Q{q},{x}(1),{y}"),
    "numbered rows": '"","date","x","y"\n' + each('"{n}",{t}Q{q},{x},{y}'),
    "dates of release first": "realtime_start,reference,x,y\n" + each("{t}-{e:02}-28,{t}Q{q},{x},{y}"),
    "half-years among quarters": table("{t}Q{q}").replace("1991Q1", "1990S2,7,7\n1991Q1"),
    "notes that begin with a year": "Notes: An index,\n  1982 = 100 as of 2005\n\nDATE x y\n"
    + each("{t}-{m:02}-01 {x} {y}"),
    "a series printed by R": "   x y\n" + each("{t} Q{q} {x} {y}"),
    "a header on each page": table("{t}Q{q}").replace("1991Q2", "date,x,y\n1991Q2"),
    "tables one under another": "date,x\n" + each("{t}Q{q},{x}") + "\n\ndate,y\n" + each("{t}Q{q},{y}"),
    "names only where they change": ",,v\nx" + each(",{t}Q{q},{x}") + "\ny" + each(",{t}Q{q},{y}"),
    "titles before dates": "item;" + each("Index {t}K{q}", ";") + f"\nx;{each('{x}', ';')}\ny;{each('{y}', ';')}",
    "dates made names by R": "," + each("X{t}.Q{q}", ",") + f"\nx,{each('{x}', ',')}\ny,{each('{y}', ',')}",
    "dates joined to a code": "unit,time\\geo\tx\ty\n" + each("EUR,{t}Q{q}\t{x}\t{y}"),
    "names on the right": each("{t}Q{q}", ",") + f",name\n{each('{x}', ',')},x\n{each('{y}', ',')},y",
    "years over quarters and totals": (
        ",1990,,,1991,,,,,1992\n,Q3,Q4,Year,Q1,Q2,Q3,Q4,Year,Year\n"
        "x,1.5,2.5,9,3.5,4.5,5.5,6.5,9,9\ny,10,25,9,30,45,50,65,9,9\n"
    ),
}


@pytest.mark.parametrize("name", XY)
def test_habit_is_understood(name):
    assert summary(load(XY[name])) == ("1990Q3", {"x": X, "y": Y})


@pytest.mark.parametrize("name", XY)
def test_the_detected_layout_can_be_stored(name):
    layout = preview(DataSource(file="data.csv"), XY[name].encode()).findings.settings.layout
    assert summary(load(XY[name], layout=layout)) == ("1990Q3", {"x": X, "y": Y})


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (",v\nNorth\n" + each("{t}Q{q},{x}") + "\nSouth\n" + each("{t}Q{q},{y}"), ["v_North", "v_South"]),
        ("Area," + each("{t}Q{q} Level,{t}Q{q} Rate", ",") + "\nFI," + each("{x},{y}", ","), ["Level", "Rate"]),
        ("Date    Real GDP    Price level\n" + each("{t}Q{q}  {x}  {y}"), ["Real_GDP", "Price_level"]),
        ("edition,time,value\n" + each("2024M3,{t}Q{q},{x}\n2024M5,{t}Q{q},{y}"), ["x2024M3", "x2024M5"]),
        (
            "Series Id:,A1\nYear,Q1,Q2,Q3,Q4\n1990,,,1.5,2.5\n1991,3.5,4.5,5.5,6.5\n\n"
            "Series Id:,B2\nYear,Q1,Q2,Q3,Q4\n1990,,,10,25\n1991,30,45,50,65\n",
            ["A1", "B2"],
        ),
    ],
)
def test_series_are_told_apart(text, names):
    assert {name: values[-6:] for name, values in summary(load(text))[1].items()} == dict(
        zip(names, (X, Y), strict=True)
    )


def test_columns_that_change_places_are_not_spliced():
    text = "date,x,y\n1990Q1,1,10\n1990Q2,2,20\ndate,y,x\n1990Q3,30,3\n1990Q4,40,4\n"
    series = summary(load(text))[1]
    assert (series["x"], series["x_2"]) == ([1, 2, None, None], [None, None, 3, 4])


def test_a_fault_in_a_lower_table_names_its_own_row():
    with pytest.raises(InputError, match="'oops' in row 13, column B"):
        load(XY["tables one under another"].replace("45.0", "oops"))


@pytest.mark.parametrize(
    "dates",
    [
        ["1990.9", "1990.10", "1990.11", "1990.12", "1991.1", "1991.2", *(f"1991.{m}" for m in range(3, 11))],
        ["1990,IX", "1990,X", "1990,XI", "1990,XII", *(f"1991,{m}" for m in ("I", "II", "III", "IV", "V", "VI"))],
    ],
)
def test_months_that_only_the_column_shows(dates):
    head = "year,month" if "," in dates[0] else "date"
    text = f"{head},x\n" + "".join(f"{date},{row}.5\n" for row, date in enumerate(dates))
    assert summary(load(text)) == ("1990-09", {"x": [row + 0.5 for row in range(len(dates))]})


def test_japanese_dates_do_not_hide_the_code_page():
    text = "年月,総合,食料\n" + "".join(f"1990年{month}月,{month}.5,1\n" for month in range(1, 13))
    assert list(load(text.encode("cp932")).series) == ["総合", "食料"]


def test_a_year_in_a_title_does_not_date_a_table():
    assert summary(load("German data 1972\nx y\n" + each("{x} {y}"))) == ("1", {"x": X, "y": Y})


FISCAL = MONTHS[3:] + MONTHS[:3]


@pytest.mark.parametrize(
    "text",
    [
        f"Year,{','.join(FISCAL)}\n" + "".join(f"{year}{',1.5' * 12}\n" for year in (1990, 1991, 1992)),
        "Year,Month,x\n" + "".join(f"{year},{month},1.5\n" for year in (1990, 1991) for month in FISCAL),
        "Year,Quarter,x\n" + "".join(f"{year},Q{q},1.5\n" for year in ("1999-00", "2000-01") for q in range(1, 5)),
        "Year,Q1,Q2,Q3,Q4\n1990/91,1,2,3,4\n1991/92,5,6,7,8\n",
    ],
)
def test_parts_of_fiscal_years_are_not_taken_for_calendar_ones(text):
    with pytest.raises(InputError, match="fiscal years"):
        load(text)


def test_neighbouring_dates_that_disagree_are_asked_about():
    text = "Date,Refers to,x\n1990-04-28,1990Q1,1\n1990-07-28,1990Q2,2\n1990-10-28,1990Q3,3\n"
    answers = preview(DataSource(file="data.csv"), text.encode()).fault.answers
    assert summary(load(text, **answers["Column B"])) == ("1990Q1", {"x": [1, 2, 3]})
    assert summary(load(text.replace("Date", "Release date"))) == ("1990Q1", {"x": [1, 2, 3]})
