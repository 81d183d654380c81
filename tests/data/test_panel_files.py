"""Panels in the layouts of their usual publishers. All figures are made up."""

import io

import numpy as np
import pandas as pd
import pytest
import workfiles
import xlsxwriter
from importing import load

from nkpc_engine.data.frames import from_frame, to_frame
from nkpc_engine.data.loading import load_sources, origins
from nkpc_engine.data.panels import doubtful_units
from nkpc_engine.data.parsed import encode_reading
from nkpc_engine.data.reading import preview, read_source
from nkpc_engine.data.series import compute
from nkpc_engine.data.source import Correction, DataSource
from nkpc_engine.errors import InputError

NAMES, CODES, YEARS = ("Austria", "New Zealand", "Spain"), ("AT", "NZ", "ES"), (2000, 2001, 2002, 2003, 2004)
CPI = 100.5 + 10 * np.arange(3)[:, None] + np.arange(5)
GDP = 1000 + CPI
UNITS = list(enumerate(zip(NAMES, CODES, strict=True)))
TIMES = list(enumerate(YEARS))
BOTH = {"cpi": CPI, "gdp": GDP}


def csv(*rows, mark=","):
    return "".join(mark.join(map(str, row)) + "\n" for row in rows)


def book(sheets):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as workbook:
        for name, rows in sheets.items():
            sheet = workbook.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return content.getvalue()


def of_unit(i):
    return [("year", "cpi", "gdp"), *((year, CPI[i, t], GDP[i, t]) for t, year in TIMES)]


def wide(title):
    names = [title.format(variable=v, name=name, code=code) for v in BOTH for _, (name, code) in UNITS]
    return csv(("year", *names), *((year, *CPI[:, t], *GDP[:, t]) for t, year in TIMES))


def stata():
    frame = pd.DataFrame({"state": np.repeat([4, 8, 9], 5), "year": YEARS * 3, "cpi": CPI.ravel(), "gdp": GDP.ravel()})
    content = io.BytesIO()
    frame.to_stata(content, write_index=False, value_labels={"state": dict(zip([4, 8, 9], NAMES, strict=True))})
    return content.getvalue()


LONG = csv(
    ("country", "year", "cpi", "gdp"),
    *((name, year, CPI[i, t], GDP[i, t]) for i, (name, _) in UNITS for t, year in TIMES),
)
WORLD_BANK = csv(
    ("Data Source", "World Development Indicators", ""),
    (),
    ("Country Name", "Country Code", "Indicator Name", "Indicator Code", *YEARS, ""),
    ("Aruba", "ABW", "cpi", "FP.CPI", *[""] * 6),
    *((name, code, v, f"FP.{v.upper()}", *BOTH[v][i], "") for i, (name, code) in UNITS for v in BOTH),
)
LAYOUTS = {
    "long": LONG,
    "stata": stata(),
    "world bank": workfiles.zipped(
        {"Metadata_Country.csv": "Country Code,Region\nAT,Europe\n", "API_FP.csv": WORLD_BANK}
    ),
    "databank": csv(
        ("Series Name", "Series Code", "Country Name", "Country Code", *(f"{year} [YR{year}]" for year in YEARS)),
        *((v, f"FP.{v.upper()}", name, code, *BOTH[v][i]) for v in BOTH for i, (name, code) in UNITS),
        (),
        ("Data from database: World Development Indicators",),
    ),
    "oecd": csv(
        [
            "REF_AREA",
            "Reference area",
            "MEASURE",
            "Measure",
            "Unit of measure",
            "TIME_PERIOD",
            "OBS_VALUE",
            "UNIT_MULT",
            "DECIMALS",
        ],
        *(
            (
                code,
                name,
                f"B{len(v)}_{v.upper()}",
                v,
                f"Money {i}" if v == "gdp" else "Index",
                year,
                BOTH[v][i, t],
                6,
                1,
            )
            for i, (name, code) in UNITS
            for v in BOTH
            for t, year in TIMES
        ),
    ),
    "eurostat": csv(
        ("freq,unit,na_item,geo\\TIME_PERIOD", *YEARS),
        *((f"A,I15,{v},{code}", *(f"{x} p" for x in BOTH[v][i])) for v in BOTH for i, (_, code) in UNITS),
        mark="\t",
    ),
    "a sheet for each unit": book({"Notes": [["Made up"]], **{name: of_unit(i) for i, (name, _) in UNITS}}),
    "a sheet for each variable": book(
        {v: [("year", *NAMES), *((year, *BOTH[v][:, t]) for t, year in TIMES)] for v in BOTH}
    ),
    "a file for each unit": workfiles.zipped({f"data/{name}.csv": csv(*of_unit(i)) for i, (name, _) in UNITS}),
    "blocks": "".join(csv((name,), *of_unit(i), ()) for i, (name, _) in UNITS),
    "blocks side by side": csv(
        [text for name in NAMES for text in (name, "", "")],
        *(sum(rows, ()) for rows in zip(*map(of_unit, range(3)), strict=True)),
    ),
    "codes before words": csv(
        ("REF_AREA:Reference area", "INDICATOR:Indicator", "TIME_PERIOD", "OBS_VALUE"),
        *((f"{code}: {name}", v, year, BOTH[v][i, t]) for i, (name, code) in UNITS for v in BOTH for t, year in TIMES),
    ),
    "two rows of names": csv(
        ("", *(text for name in NAMES for text in (name, ""))),
        ("year", *list(BOTH) * 3),
        *((year, *np.column_stack([CPI[:, t], GDP[:, t]]).ravel()) for t, year in TIMES),
    ),
    "codes in titles": wide("{variable}_{code}"),
    "names in titles": wide("{name} - {variable}"),
}


def as_offered(content):
    content = content.encode() if isinstance(content, str) else content
    heading, offer = next(iter(preview(DataSource(file="data"), content).findings.panels.items()))
    assert offer.is_likely
    return load(content, unit=heading, sheet="*" if offer.all_sheets else None)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_is_offered_as_the_same_panel(layout):
    data = as_offered(LAYOUTS[layout])
    assert data.units in (NAMES, CODES)
    assert (list(data.series), data.calendar.label(0)) == (list(BOTH), "2000")
    for name, values in BOTH.items():
        np.testing.assert_array_equal(data[name].values, values)


@pytest.mark.parametrize("seed", range(5))
def test_shuffled_and_missing_rows_keep_their_places(seed):
    random = np.random.default_rng(seed)
    values = np.round(random.normal(size=(6, 24)), 2)
    values[:, 1:][random.random((6, 23)) < 0.3] = np.nan
    values[0, -1] = 1.5
    places = random.permutation(np.argwhere(np.isfinite(values)))
    rows = [(f"{1990 + t // 4}Q{t % 4 + 1}", f"R{i}", values[i, t]) for i, t in places]
    data = as_offered(csv(("date", "region", "x"), *rows))
    np.testing.assert_array_equal(data["x"].values[np.argsort(data.units)], values)


def test_units_keep_the_order_of_the_file():
    text = "region,year,x,y\n" + "".join(f"C,{t},1.5,2\nB,{t},,3\nA,{t},2.5,4\n" for t in YEARS)
    assert load(text, unit="region").units == ("C", "B", "A")


def test_without_the_setting_the_series_stay_separate():
    data = load(LONG)
    assert not data.units and data["gdp_Spain"].values.tolist() == GDP[2].tolist()
    assert 'unit = "country"' in data.notes[0]


@pytest.mark.parametrize("header", ["year,pi,se,pa,per,is,x", "year,GDP,CPI,IND,M2,US_rate,oil"])
def test_ordinary_series_are_not_taken_for_a_panel(header):
    text = header + "\n" + csv(*((year, *CPI[:, t], *GDP[:, t]) for t, year in TIMES))
    assert not any(
        offer.is_plausible for offer in preview(DataSource(file="a"), text.encode()).findings.panels.values()
    )


def test_units_that_are_no_known_places():
    text = csv(
        ("year", "u_North", "u_South", "w_North", "w_South", "oil_price"), (2000, 1, 2, 3, 4, 5), (2001, *[6] * 5)
    )
    data = load(text, unit="end of title")
    assert data.units == ("North", "South")
    assert [data[name].values[..., 0].tolist() for name in ("u", "w", "oil_price")] == [[1, 2], [3, 4], 5]
    numbered = LONG.replace("country", "firm").replace("Austria", "7").replace("New Zealand", "8").replace("Spain", "9")
    assert next(iter(preview(DataSource(file="a"), numbered.encode()).fault.answers.values())) == {"unit": "firm"}
    assert load(numbered, unit="firm").units == as_offered(numbered.replace("firm", "id")).units == ("7", "8", "9")


def test_totals_among_countries_are_doubted():
    assert doubtful_units(["AT", "EL", "EA19", "UK", "EU27_2020"]) == ["EA19", "EU27_2020"]
    assert doubtful_units(["Ohio", "Georgia", "Texas", "United States"]) == ["United States"]
    assert doubtful_units(["North", "South", "Georgia"]) == []


@pytest.mark.parametrize(
    ("text", "unit", "message"),
    [
        (LONG + "Spain,2002,1.5,2.5\n", "country", "Spain is listed twice for 2002, in row 14 and row 17"),
        (LONG + LONG.partition("\n")[2], "country", "Austria is listed twice for 2000"),
        (WORLD_BANK + WORLD_BANK.splitlines()[-1] + "\n", "Country Name", "Spain has 2 series of gdp"),
        (LONG.replace("Spain,2004", ",2004"), "country", "no unit under 'country'"),
        (LONG, "state", "no column 'state' that could name the units. Choose 'country'"),
        ("country,x\nSpain,1.5\nPeru,2.5\n", "country", "needs dates"),
    ],
    ids=["row", "whole file", "across", "blank", "unknown", "undated"],
)
def test_faults_name_their_cause(text, unit, message):
    with pytest.raises(InputError, match=message):
        load(text, unit=unit)


def test_files_are_stacked_and_a_national_series_joins_every_unit():
    files = {
        "a.csv": csv(*of_unit(0)),
        "b.csv": csv(*of_unit(1)[:1], *of_unit(1)[2:]).replace("cpi", "prices"),
        "oil.csv": csv(("year", "oil"), *((year, 0.5 * t) for t, year in TIMES)),
        "u.csv": csv(("geo", "year", "u"), *((code, year, i + 0.5) for i, (_, code) in UNITS for year in YEARS)),
    }
    files = {name: text.encode() for name, text in files.items()}
    sources = [
        DataSource(file="a.csv", unit_name="Austria"),
        DataSource(file="b.csv", unit_name="New Zealand", rename={"prices": "cpi"}),
        DataSource(file="oil.csv"),
        DataSource(
            file="u.csv", unit="geo", drop_units=("ES",), corrections=(Correction("u", "2001", 9.0, unit="NZ"),)
        ),
    ]
    data = load_sources(sources, files)
    assert (data.units, data.dropped_units, list(data.series)) == (NAMES[:2], ("ES",), ["cpi", "gdp", "oil", "u"])
    expected = CPI[:2] + 0.5 * np.arange(5)
    expected[1, 0] = np.nan
    np.testing.assert_array_equal(compute("cpi + oil", data).values, expected)
    assert data["u"].values[:, 1].tolist() == [0.5, 9] and data.of_unit("New Zealand").corrected == {("u", 1, ""): 1.5}
    assert [(origin.source, origin.name) for origin in origins("cpi", sources, files)] == [(0, "cpi"), (1, "prices")]


def test_a_unit_that_one_source_leaves_out_is_left_out_of_all():
    files = {"a": LONG.encode(), "b": LAYOUTS["codes in titles"].encode()}
    sources = [DataSource(file="a", unit="country"), DataSource(file="b", unit="place in title", drop_units=("AT",))]
    data = load_sources(sources, files)
    assert (data.units, data.dropped_units) == (NAMES[1:], NAMES[:1])
    np.testing.assert_array_equal(data["gdp"].values, data["gdp_2"].values)


def test_a_panel_is_stored_as_it_was_read():
    source = DataSource(file="a.csv", unit="country")
    stored = encode_reading(read_source(source, LONG.encode()))
    assert b"facets" not in stored
    np.testing.assert_array_equal(load(stored, unit="country")["gdp"].values, GDP)


def test_months_are_filled_and_transformed_within_units():
    months = [f"2000-{month:02d}" for month in range(1, 7)]
    rows = [(unit, month, scale * t) for unit, scale in (("A", 1), ("B", 10)) for t, month in enumerate(months)]
    data = load(csv(("region", "date", "x"), *rows[:-2], rows[-1]), unit="region", frequency="Q")
    filled = compute("interpolate(x)", data)
    assert filled.values.tolist() == [[1, 4], [10, 40]]
    assert [(each.row, each.period, each.unit) for each in filled.filled] == [(1, "2000-05", "B")]
    assert compute("aggregate_sum(diff(interpolate(x)))", data).values[:, 1].tolist() == [3, 30]


@pytest.mark.parametrize(
    "times",
    [
        pd.period_range("2000Q1", periods=5, freq="Q"),
        pd.date_range("2000-03-31", periods=5, freq="QE"),
        ["2000Q1", "2000Q2", "2000Q3", "2000Q4", "2001Q1"],
        list(YEARS),
        [1, 2, 3, 4, 5],
    ],
    ids=["periods", "days", "text", "years", "numbers"],
)
def test_a_frame_with_an_index_of_unit_and_period_is_a_panel(times):
    frame = pd.DataFrame({"cpi": CPI.ravel(), "note": "a"}, pd.MultiIndex.from_product([NAMES, times]))
    holed = CPI.copy()
    holed[0, 1] = np.nan
    for given, values in ((frame, CPI), (frame.drop(frame.index[1])[::-1], holed), (frame[5:], CPI[1:])):
        data = from_frame(given)
        assert (data.units, list(data.series)) == (NAMES[-len(values) :], ["cpi"])
        np.testing.assert_array_equal(data["cpi"].values, values)
    np.testing.assert_array_equal(from_frame(to_frame(from_frame(frame)))["cpi"].values, CPI)
    with pytest.raises(InputError, match="Spain is listed twice"):
        from_frame(pd.concat([frame, frame[-1:]]))


def test_an_index_of_year_and_quarter_is_no_panel():
    index = pd.MultiIndex.from_product([YEARS[:2], range(1, 5)], names=["year", "quarter"])
    data = from_frame(pd.DataFrame({"x": np.arange(8) + 0.5}, index))
    assert (data.units, data.calendar.label(7)) == ((), "2001Q4")
    swapped = pd.DataFrame({"x": CPI.T.ravel()}, pd.MultiIndex.from_product([YEARS, NAMES], names=["year", "country"]))
    np.testing.assert_array_equal(from_frame(swapped)["x"].values, CPI)
