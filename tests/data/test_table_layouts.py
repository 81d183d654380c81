"""Small look-alikes of the layouts that statistical offices and other packages write. All figures are made up."""

import pytest
from importing import load, summary

from nkpc_engine.data.reading import preview
from nkpc_engine.data.source import DataSource
from nkpc_engine.errors import InputError

X = [1.5, 2.5, 3.5, 4.5, 5.5]
Y = [10.0, 20.0, 30.0, 40.0, 50.0]
QUARTERS = ["1990Q3", "1990Q4", "1991Q1", "1991Q2", "1991Q3"]


def lines(pattern, dates=QUARTERS):
    return "".join(
        pattern.format(d=d, x=x, y=y, c=str(x).replace(".", ",")) + "\n" for d, x, y in zip(dates, X, Y, strict=False)
    )


XY = "1990Q3", {"x": X, "y": Y}
LAYOUTS = {
    "titles and notes": (
        "Table 1, 2020\nSource:,Office\n\ndate,x,y\n" + lines("{d},{x},{y}") + "\n1) A note, 2019\n",
        XY,
    ),
    "a dated title": ("2024-01-05\ndate,x,y\n" + lines("{d},{x},{y}") + "\n2024\n", XY),
    "code rows": ("sasdate,x,y\nfactors,1,0\nTransform:,5,2\n" + lines("{d},{x},{y}") + ",,\n,,\n", XY),
    "units under the names": ("date,x,y\n,per cent,bn euro\n" + lines("{d},{x},{y}"), XY),
    "a total": ("date,x,y\n" + lines("{d},{x},{y}") + "Total,17.5,150\n", XY),
    "newest first": ("date,x,y\n" + "".join(lines("{d},{x},{y}").splitlines(True)[::-1]), XY),
    "dates last": ("x,y,when\n" + lines("{x},{y},{d}"), XY),
    "blanks": ("  date    x     y\n" + lines("{d}   {x}  {y}"), XY),
    "blanks and decimal commas": ("date x y\n" + lines("{d} {c} {y:.0f}"), XY),
    "blanks inside the dates": ("date x y\n" + lines("{d} {x} {y}").replace("Q", " Q"), XY),
    "row names from R": ('"x" "y"\n' + lines('"{d}" {x} {y}'), XY),
    "a declared separator": ("sep=|\ndate|x|y\n" + lines("{d}|{x}|{y}"), XY),
    "flag columns": ("date;x;x_FLAGS;y;Status\n" + lines("{d};{c};p;{y:.0f};A"), XY),
    "flags in cells": ("date\tx\ty\n" + lines("{d}\t{x} ep\t{y}(r)"), XY),
    "an id row under the titles": (
        ",Price level;  All groups,Wage level\nUnit,Index,Index\nSeries Start,Sep-1948,Sep-1948\nNo. Obs,300,300\n"
        "Series ID,x,y\n" + lines("{d},{x},{y}", ["Sep-1990", "Dec-1990", "Mar-1991", "Jun-1991", "Sep-1991"]),
        XY,
    ),
    "a tall header over a time column": (
        '"Series Description","A rate","B rate"\n"Unit:","Percent","Percent"\n"Multiplier:","1","1"\n'
        '"Unique Identifier: ","H/x","H/y"\n"Time Period","x","y"\n' + lines("{d},{x},{y}"),
        XY,
    ),
    "sections": (
        '"SERIES"\n"id","label"\n"x","The first"\n"y","The second"\n\n"OBSERVATIONS"\n"date","x","y"\n'
        + lines('"{d}","{x}","{y}"'),
        XY,
    ),
    "year and quarter": ("YEAR,QUARTER,x,y\n" + lines("{d},{x},{y}").replace("Q", ","), XY),
    "quarter and year": ("x,qtr,y,yr\n" + lines("{x},{d[5]},{y},{d[0]}{d[1]}{d[2]}{d[3]}"), XY),
    "a year only where it changes": (
        ",,x,y\n" + lines("{d},{x},{y}", ["1990,III", ",IV", "1991,I", ",II", ",III"]),
        XY,
    ),
    "bare quarters under a year": ("t,x,y\n" + lines("{d},{x},{y}", ["1990 Q3", "Q4", "1991 Q1", "Q2", "Q3"]), XY),
    "years as headings": ("t,x,y\n" + lines("{d},{x},{y}", ["1990\nQ3", "Q4", "1991\nQ1", "Q2", "Q3"]), XY),
    "year, month and day": (
        "year,month,day,x,y\n" + lines("{d},1,{x},{y}", ["1990,7", "1990,10", "1991,1", "1991,4", "1991,7"]),
        XY,
    ),
    "month names beside years": (
        "Tabelle: 1\nPreise;;;\n;;x;y\n;;2020=100;in (%)\n"
        + lines("{d};{c};+{y:.0f}", ["1990;November", "1990;Dezember", "1991;Januar", "1991;Februar", "1991;März"])
        + "1991;April;...;...\n__________\nStand: 01.05.1991 / 10:00:00\n",
        ("1990-11", {"x": [*X, None], "y": [*Y, None]}),
    ),
    "no header": (lines("{d},{x},{y}"), ("1990Q3", {"x1": X, "x2": Y})),
    "two header rows": (
        ",US,,UK,\ndate,p,w,p,w\n" + lines("{d},{x},{y},{y},{x}"),
        ("1990Q3", {"US_p": X, "US_w": Y, "UK_p": Y, "UK_w": X}),
    ),
    "two header rows, dates on top": (
        "date,US,,UK,\n,p,w,p,w\n" + lines("{d},{x},{y},{y},{x}"),
        ("1990Q3", {"US_p": X, "US_w": Y, "UK_p": Y, "UK_w": X}),
    ),
    "series in rows": (f"Title\nname,{','.join(QUARTERS)}\nx,1.5,2.5,3.5,4.5,5.5\ny,10,20,30,40,50\nNote: none\n", XY),
    "rows under years and quarters": (
        "Line,,1990,,1991,,\n,,Q3,Q4,Q1,Q2,Q3\n1,  x,1.5,2.5,3.5,4.5,5.5\n,Addenda:\n2,y,10,20,30,40,50\n",
        XY,
    ),
    "rows with flag columns": (
        "TIME,1990-Q3,,1990-Q4,,1991-Q1,\nGEO (Labels),,,,,,\nx,1.5,p,2.5,,:,\ny,10,,20,e,30,\n"
        "\nSpecial value\n:,not available\n",
        ("1990Q3", {"x": [1.5, 2.5, None], "y": [10, 20, 30]}),
    ),
    "rows of countries by year": (
        '"Data Source","Indicators",\n\n"Last Updated Date","2024-06-28",\n\n'
        '"Country Name","Country Code","Indicator Name","Indicator Code","1990","1991","1992",\n'
        '"Aland","ALA","Inflation","FP.X","","2.5","3.5",\n"Borduria","BOR","Inflation","FP.X","10","20","30",\n',
        ("1990", {"ALA": [None, 2.5, 3.5], "BOR": [10, 20, 30]}),
    ),
    "rows with thousands": (
        '"Estimates","Q3 1990","Q4 1990","Q1 1991"\n,"Dollars"\n"x","1,234,567","1,300,000","999,000"\n'
        '\nFootnotes:\n1,"Text"\n',
        ("1990Q3", {"x": [1234567, 1300000, 999000]}),
    ),
    "stacked": ("name,date,value\n" + lines("x,{d},{x}") + lines("y,{d},{y}"), XY),
    "stacked in turns, with attributes": (
        "REF_DATE,GEO,Product,UOM_ID,VECTOR,VALUE,STATUS,DECIMALS\n"
        + lines("{d},Here,x,17,v1,{x},,1\n{d},Here,y,18,v2,{y},E,1"),
        XY,
    ),
    "stacked by two keys": (
        "geo,item,TIME_PERIOD,OBS_VALUE\n" + lines("DE,p,{d},{x}\nDE,w,{d},{y}\nFR,p,{d},{y}"),
        ("1990Q3", {"DE_p": X, "DE_w": Y, "FR_p": Y}),
    ),
    "stacked by a number": ("id,date,p\n" + lines("1,{d},{x}\n2,{d},{y}"), ("1990Q3", {"x1": X, "x2": Y})),
    "stacked with no period in common": (
        "series,date,value\n"
        + lines("x,{d},{x}", ["1990", "1991", "1992"])
        + lines("y,{d},{y}", ["1993", "1994", "1995"]),
        ("1990", {"x": [*X[:3], None, None, None], "y": [None, None, None, *Y[:3]]}),
    ),
    "a panel": (
        "country,year,p,w\n" + lines("DE,{d},{x},{y}\nFR,{d},{y},{x}", range(1990, 1995)),
        ("1990", {"p_DE": X, "w_DE": Y, "p_FR": Y, "w_FR": X}),
    ),
    "period codes and annual averages": (
        "series_id   \tyear\tperiod\t  value\tfootnote_codes\n"
        + lines(
            "x  \t{d}\t {x}\t\ny  \t{d}\t {y}\t", ["1990\tM11", "1990\tM12", "1990\tM13", "1991\tM01", "1991\tM02"]
        ),
        ("1990-11", {"x": [1.5, 2.5, 4.5, 5.5], "y": [10, 20, 40, 50]}),
    ),
    "year by quarter": (
        ",Series Id:,x\n\n,Year,Qtr1,Qtr2,Qtr3,Qtr4,Annual\n,1990,,,1.5,2.5,2\n,1991,3.5,4.5,5.5,,\n",
        ("1990Q1", {"x": [None, None, *X, None]}),
    ),
    "year by month": (
        "Year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec,HALF1\n"
        "1990,1,2,3,4,5,6,7,8,9,10,11,12,99\n1991,13,14,15,16,17,18,19,20,21,22,23,24,99\n",
        ("1990-01", {"value": list(range(1, 25))}),
    ),
    "quarter by year": (
        ",1990,1991,1992\nQ1,1,5,9\nQ2,2,6,10\nQ3,3,7,11\nQ4,4,8,12\n",
        ("1990Q1", {"value": list(range(1, 13))}),
    ),
    "grids side by side": (
        ",x,,,,y,,,\nYear,I,II,III,IV,I,II,III,IV\n1990,1,2,3,4,11,12,13,14\n1991,5,6,7,8,15,16,17,18\n",
        ("1990Q1", {"x": list(range(1, 9)), "y": list(range(11, 19))}),
    ),
    "money is not months": (
        "year,M1,M2,M3\n" + lines("{d},{x},{y},{x}", range(1990, 1995)),
        ("1990", {"M1": X, "M2": Y, "M3": X}),
    ),
    "tables side by side": (
        "date,x,,date,y\n1990Q3,1.5,,1990Q4,10\n1990Q4,2.5,,1991Q1,20\n1991Q1,3.5,,1991Q2,30\n,,,1991Q3,40\n",
        ("1990Q3", {"x": [1.5, 2.5, 3.5, None, None], "y": [None, 10, 20, 30, 40]}),
    ),
    "dates of release": (
        "released,quarter,x,y\n"
        + lines(
            "{d},{x},{y}",
            [
                f"{r},{q}"
                for r, q in zip(
                    ["1990-10-28", "1991-01-28", "1991-04-28", "1991-07-28", "1991-10-28"], QUARTERS, strict=True
                )
            ],
        ),
        XY,
    ),
    "vintages across": (
        "DATE,2020-01-15,2020-02-15\n" + lines("{d},{x},{y}"),
        ("1990Q3", {"x2020_01_15": X, "x2020_02_15": Y}),
    ),
    "undated": ("x,y\n-,%\n" + lines("{x},{y}"), ("1", {"x": X, "y": Y})),
    "undated with a missing first row": ("x,y\nNA,NA\n" + lines("{x},{y}"), ("1", {"x": [None, *X], "y": [None, *Y]})),
    "undated numbers that look like years": ("x\n1990\n2013\n1875\n2101\n", ("1", {"x": [1990, 2013, 1875, 2101]})),
    "one column with decimal commas": ("x\n" + lines("{c}"), ("1", {"x": X})),
    "one column with a hole": ("x\n1.5\n\n3.5\n", ("1", {"x": [1.5, None, 3.5]})),
    "values that look like day numbers": (
        "data,x\n9000,1\n9050,2\n9170,3\n9400,4\n",
        ("1", {"data": [9000, 9050, 9170, 9400], "x": [1, 2, 3, 4]}),
    ),
    "the first months of a year": ("date,x\n1990-01,1\n1990-02,2\n1990-03,3\n", ("1990-01", {"x": [1, 2, 3]})),
    "spans of months": ("date,x\nOct-Dec 1990,1\nJan-Mar 1991,2\n", ("1990Q4", {"x": [1, 2]})),
    "notes cut into words": ("Series ID: ABC\n\nDATE VALUE\n" + lines("{d}  {x}"), ("1990Q3", {"VALUE": X})),
    "fiscal years": ("year,x\n1998/99,1\n1999/00,2\n2000/01,3\n2001/02,4\n", ("1998", {"x": [1, 2, 3, 4]})),
    "a skipped period": ("date,x\n1990Q3,1\n1990Q4,2\n1991Q2,4\n", ("1990Q3", {"x": [1, 2, None, 4]})),
    "marks for missing": (
        "date,x\n"
        + "".join(f"{1990 + i},{v}\n" for i, v in enumerate([1, ".", ":", "NA", "#N/A", ": c", "..", "ND", 2])),
        ("1990", {"x": [1, *[None] * 7, 2]}),
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layout_is_recognised(name):
    text, expected = LAYOUTS[name]
    assert summary(load(text)) == expected


@pytest.mark.parametrize("name", [name for name in LAYOUTS if name != "tables side by side"])
def test_detected_settings_read_the_same_when_stored(name):
    text, expected = LAYOUTS[name]
    detected = preview(DataSource(file="data.csv"), text.encode()).findings.settings
    again = preview(detected, text.encode())
    assert again.fault is None
    assert summary(again.dataset)[0] == expected[0]
    assert list(summary(again.dataset)[1].values()) == list(expected[1].values())


MIXED = '"Title","A rate"\n"CDID","ABCD"\n"1990","9"\n"1991","8"\n' + "".join(
    [f'"1990 Q{q}","{q}"\n' for q in range(1, 5)] + [f'"1990 {m}","7"\n' for m in ("JAN", "FEB", "MAR", "APR")]
)


def test_quarters_are_preferred_and_others_can_be_chosen():
    assert summary(load(MIXED)) == ("1990Q1", {"ABCD": [1, 2, 3, 4]})
    assert load(MIXED)["ABCD"].label == "A rate"
    assert summary(load(MIXED, frequency="M")) == ("1990-01", {"ABCD": [7] * 4})
    assert summary(load(MIXED, frequency="A")) == ("1990", {"ABCD": [9, 8]})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,x\n1990Q1,1\n1990Q2,2\n1990Q2,3\n1990Q3,4\n", "1990Q2 is repeated, in row 3 and row 4"),
        ("year,x\n1990,1\n1990,2\n1991,3\n1991,4\n", "1990 is repeated"),
        ("date,x\n1990Q1,1\n1990Q5,2\n1990Q3,3\n", "'1990Q5' in row 3 is not a date"),
        ("date,x\n1990Q1,1\n1990Q2,2\n199OQ3,3\n", "'199OQ3' in row 4 is not a date"),
        ("date,x\n1990Q1,1\n,2\n1990Q3,3\n", "no date in row 3"),
        ("date,x\n1990Q1,1\n1990Q2,about 2\n1990Q3,3\n", "'about 2' in row 3, column B is not a number"),
        ("date,x\n1990Q1,1\n1990Q2,2k\n1990Q3,3\n", "'2k' in row 3"),
        ("date;x\n1990Q1;1,5\n1990Q2;2.5\n1990Q3;3,5\n", "'2.5' in row 3"),
        ("date,x\n1990Q1,1,5\n1990Q2,2,5\n1990Q3,3\n", "Row 2 has 3 fields where 2 were expected"),
        ("date x y\n1990Q1 1 5\n1990Q2 2\n1990Q3 3 4\n", "Row 3 has 2 fields"),
        ("date,x,y\n1990Q1,1,5\n1990Q2,2,6\n1990Q3,3", "cut short in row 4"),
        ('date,x\n1990Q1,1\n1990Q2,"2\n1990Q3,3\n1990Q4,4\n', "quotation mark near line 3"),
        ("date\tx\n1990Q1\t1,234\n1990Q2\t1,345\n", "1,234 is ambiguous"),
        ("date;x\n1990Q1;987\n1990Q2;1.012\n", "1.012 is ambiguous"),
        ("date,x\n01/02/1990,1\n01/03/1990,2\n01/04/1990,3\n", "ambiguous"),
        ("half,x\n1990H1,1\n1990H2,2\n1991H1,3\n", "dates were not understood"),
        (",,x\n,Q1,1\n1990,Q2,2\n,Q3,3\n,Q4,4\n,Q1,5\n1993,Q2,6\n", "run into another year"),
        ("Year Q1 Q2 Q3 Q4\n1990 3 4\n1991 1 2 3 4\n1992 1 2 3 4\n", "Row 2 has 3 fields"),
        ("name 1990Q1 1990Q2 1990Q3\nx 1 2 3\ny 5 6\n", "Row 3 has fewer values"),
        ("name,1990Q1,1990Q2,1990Q3\nx,1,2,3\ny,5,6", "cut short in row 3"),
        ("date,x\n", "No numbers"),
        ("", "empty"),
        ("<html><body>Not found</body></html>", "web page"),
    ],
)
def test_doubt_is_a_message_and_never_a_guess(text, message):
    with pytest.raises(InputError, match=message):
        load(text)


def test_every_answer_to_a_question_reads_the_file():
    text = b"date\tx\n01/02/1990\t1,234\n01/03/1990\t1,345\n01/04/1990\tzzz\n"
    source = DataSource(file="data.csv")
    for choice in ("Day first", "It is 1234", "Treat 'zzz' as missing"):
        source = source.replace(**preview(source, text).fault.answers[choice])
    assert summary(preview(source, text).dataset) == ("1990-02", {"x": [1234, 1345, None]})


def test_guesses_can_be_overridden():
    text = "date,a,b\nquarter,x,y\n" + lines("{d},{x},{y}")
    assert summary(load(text, header_row=1, first_row=4, last_row=5)) == ("1990Q4", {"a": X[1:3], "b": Y[1:3]})
    assert summary(load(text, header_row=0, missing=("20",)))[1] == {"x1": X, "x2": [10, None, 30, 40, 50]}
    assert summary(load(text, header_row=2, date_columns=(), start="2001-11")) == ("2001-11", {"x": X, "y": Y})
    assert summary(load(text, keep=("y",), rename={"y": "wage"})) == ("1990Q3", {"wage": Y})


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"keep": ("xx",)}, "Did you mean 'x'"),
        ({"rename": {"x": "y"}}, "Two series would be called 'y'"),
        ({"rename": {"x": "a b"}}, "cannot name a series"),
        ({"frequency": "M"}, "cannot be made monthly"),
        ({"start": "1990Q1"}, "has its own dates"),
        ({"date_columns": (9,)}, "one to three"),
        ({"date_columns": (2,)}, "holds none"),
        ({"header_row": 99}, "No numbers"),
        ({"sheet": "Data"}, "no sheet 'Data'"),
        ({"encoding": "klingon"}, "not an encoding"),
        ({"separator": "ab"}, "one character"),
        ({"layout": "grid"}, "No grid"),
    ],
)
def test_wrong_settings_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        load("date,x,y\n" + lines("{d},{x},{y}"), **settings)


def test_long_titles_become_short_names_and_stay_as_labels():
    titles = [f"Loans granted to households as a ratio (QSA.Q.{country}.W0)" for country in ("AT", "BE")]
    data = load(f"date,{titles[0]},{titles[1]},Défaillances,x,x,x_2\n" + lines("{d}" + ",{x}" * 6))
    assert list(data.series) == ["Loans_granted_AT", "Loans_granted_BE", "Défaillances", "x", "x_3", "x_2"]
    assert data["Loans_granted_BE"].label == titles[1]
