"""Dates and numbers in every spelling, written from known values and read back."""

import calendar
from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from importing import load, summary

from nkpc_engine.data.cells.numbers import parse_number
from nkpc_engine.data.cells.stamps import parse_stamp
from nkpc_engine.data.periods import Calendar
from nkpc_engine.errors import InputError
from nkpc_engine.resources import resource

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=8)
ROMAN = ["I", "II", "III", "IV"]


def first_day(year, month):
    return date(year, month, 1)


def last_day(year, month):
    return date(year, month, calendar.monthrange(year, month)[1])


DAYS = {
    "iso": lambda day: day.isoformat(),
    "iso with a time": lambda day: f"{day}T00:00:00+01:00",
    "month first": lambda day: f"{day.month}/{day.day}/{day.year}",
    "day first": lambda day: f"{day:%d/%m/%Y}",
    "points": lambda day: f"{day:%d.%m.%Y}",
    "short year, month first": lambda day: f"{day.month}/{day.day}/{day:%y}",
    "short year, day first": lambda day: f"{day:%d/%m/%y}",
    "month name": lambda day: f"{day:%d %b %y}",
    "american": lambda day: f'"{day:%B} {day.day}, {day.year}"',
    "stata": lambda day: f"{day:%d%b%Y}".lower(),
    "packed": lambda day: f"{day:%Y%m%d}",
    "excel": lambda day: str((day - date(1899, 12, 30)).days),
    "matlab": lambda day: str(day.toordinal() + 366),
}
QUARTER_FORMS = (
    "{y}Q{q}|{y}q{q}|{y}-Q{q}|{y} Q{q}|{y}:Q{q}|{y}:{q}|{y}:0{q}|{y}.{q}|{y}-T{q}|{y}K{q}|{y}KW0{q}|Q{q} {y}"
    "|Q{q}-{s}|{s}Q{q}|{q}Q{s}|{q}Q{y}|{y}-{r}|{r}/{y}|{q}. Quartal {y}|{y}{q}|{y}Q{q} (p)|{y}年第{q}季度"
)
QUARTERS = {
    **{
        form: lambda y, q, form=form: form.format(y=y, q=q, r=ROMAN[q - 1], s=f"{y % 100:02d}")
        for form in QUARTER_FORMS.split("|")
    },
    "fraction": lambda y, q: str(y + (q - 1) / 4),
    "last month": lambda y, q: f"{last_day(y, 3 * q):%b-%Y}",
    "first month": lambda y, q: f"{y}-{3 * q - 2:02d}",
    **{f"first day, {n}": lambda y, q, f=f: f(first_day(y, 3 * q - 2)) for n, f in DAYS.items()},
    **{f"last day, {n}": lambda y, q, f=f: f(last_day(y, 3 * q)) for n, f in DAYS.items()},
}
MONTHS = {
    **{
        form: lambda y, m, form=form: first_day(y, m).strftime(form)
        for form in ["%YM%m", "%Y-%m", "%Y:%m", "%Y.%m", "%Y%m", "%Y%b", "%Y %B", "%b-%y", "%m/%Y", "%m.%Y"]
    },
    "stata": lambda y, m: f"{y}m{m}",
    "fraction": lambda y, m: f"{y + (m - 1) / 12:.3f}",
    "october is .1": lambda y, m: str(round(y + m / 100, 2)),
    **{f"first day, {n}": lambda y, m, f=f: f(first_day(y, m)) for n, f in DAYS.items()},
    **{f"last day, {n}": lambda y, m, f=f: f(last_day(y, m)) for n, f in DAYS.items()},
}


@pytest.mark.parametrize(
    ("frequency", "per_year", "spell"),
    [pytest.param("Q", 4, spell, id=f"Q {name}") for name, spell in QUARTERS.items()]
    + [pytest.param("M", 12, spell, id=f"M {name}") for name, spell in MONTHS.items()],
)
def test_dates_come_back_whatever_the_start_the_order_and_the_gaps(frequency, per_year, spell):
    random = np.random.default_rng(6)
    for trial in range(3):
        start, length = int(random.integers(1945 * per_year, 2010 * per_year)), int(random.integers(26, 60))
        skipped = int(random.integers(1, length - 1))
        rows = [f"{spell((start + i) // per_year, (start + i) % per_year + 1)},{i}.5\n" for i in range(length)]
        del rows[skipped]
        data = load(("date,x\n" if trial < 2 else ",x\n") + "".join(rows[::-1] if trial % 2 else rows))
        assert data.calendar == Calendar(frequency, start, length)
        assert summary(data)[1] == {"x": [None if i == skipped else i + 0.5 for i in range(length)]}


@pytest.mark.parametrize("spelling", ["{}", "{}-01-01", "31/12/{}", "1/7/{}", "{} [YR{}]", "{}JJ00"])
def test_years(spelling):
    rows = "".join(f"{spelling.format(year, year)},{year - 1989}\n" for year in range(1990, 1994))
    assert summary(load("t,x\n" + rows)) == ("1990", {"x": [1, 2, 3, 4]})


@settings(seeded, max_examples=300)
@given(st.text("0123456789QMTIVjanwk .,:-/()e²١", max_size=14))
def test_no_cell_breaks_the_parsers(text):
    stamp, number = parse_stamp(text), parse_number(text, ".")
    assert stamp is None or stamp.kind in ("number", "triple", "day") or 0 <= stamp.within <= 12
    assert number is None or np.isfinite(number)


CELLS = st.sampled_from(
    ["", "1990", "1991", "1990Q1", "1990Q2", "Q1", "Q2", "Q3", "Q4", "1", "2", "1,5", "1.234", "x", "date", "value",
     "NA", "1/2/90", "31.12.1990", "1990:1", "33000", "1e99", '"', "year", "Jan", "1990-13-45", "00Q1"]
)  # fmt: skip


@settings(seeded, max_examples=200)
@given(st.lists(st.lists(CELLS, max_size=6), max_size=7), st.sampled_from(";\t, "))
def test_any_table_gives_data_or_a_message(rows, separator):
    try:
        data = load("\n".join(map(separator.join, rows)))
    except InputError as fault:
        assert "damaged" not in str(fault)
    else:
        assert {len(series.values) for series in data.series.values()} == {data.calendar.length}


@settings(seeded, max_examples=100)
@given(
    st.integers(-(10**11), 10**11),
    st.sampled_from([",.", ".,", " ,", "\u00a0,", "'."]),
    st.sampled_from(["", " p", "%"]),
)
def test_numbers_come_back(hundredths, marks, flag):
    text = f"{hundredths / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert parse_number(text + flag, marks[1]) == hundredths / 100


@pytest.mark.parametrize(
    ("text", "number"),
    [("(1.5)", -1.5), ("−1.5", -1.5), ("1.5-", -1.5), ("1.5²", 1.5), ("１.５", 1.5), ("1.5D+2", 150), ("$1,000", 1000),
     ("1,5", None), ("1_000", None), ("1.5m", None), ("2 bn", None), ("1-2", None), ("<0.1", None), ("1e999", None)],
)  # fmt: skip
def test_odd_numbers(text, number):
    assert parse_number(text, ".") == number


EXAMPLE = resource("data", "euro-area.csv").read_text(encoding="utf-8")
TITLED = "Données trimestrielles\n\n" + EXAMPLE
SAVED = {
    "byte-order mark": TITLED.encode("utf-8-sig"),
    "utf-16": TITLED.replace(",", "\t").encode("utf-16"),
    "utf-16 with no mark": TITLED.encode("utf-16-be"),
    "code page": TITLED.encode("cp1252"),
    "cyrillic": ("Квартальные данные по зоне евро\n" + EXAMPLE).encode("cp1251"),
    "decimal commas": EXAMPLE.replace(",", ";").replace(".", ",").encode(),
    "empty rows": EXAMPLE.replace("\n", "\r\n\r\n").encode(),
    "old line ends": EXAMPLE.replace("\n", "\r").encode(),
    "lower case": EXAMPLE.lower().encode(),
}


@pytest.mark.parametrize("name", SAVED)
def test_the_example_survives_being_saved_again(name):
    data = load(SAVED[name])
    expected = np.genfromtxt(EXAMPLE.splitlines(), delimiter=",", names=True)
    assert data.calendar == Calendar("Q", 4 * 1970, 116)
    for column in expected.dtype.names[1:]:
        np.testing.assert_array_equal(data[column].values, expected[column])
