"""Repeated periods, lists of changes, merged cells, era years and labels. All figures are made up."""

import io

import numpy as np
import pandas as pd
import pytest
from importing import load, summary

from nkpc_engine.data.reading import preview
from nkpc_engine.data.source import DataSource, Question
from nkpc_engine.errors import InputError

MONTHS = ["Jan.", "Feb.", "Mar.", "Apr.", "May", "June", "July", "Aug.", "Sept.", "Oct.", "Nov.", "Dec."]


def read(content, **settings):
    return load(content, **settings)


def found(text):
    return preview(DataSource(file="data.csv"), text.encode())


ROUNDS = [
    "1990.1,1.5,19900315",
    "1990.2,2.5,19900420",
    "1990.2,3.5,19900610",
    "1990.3,4.5,19900705",
    "1990.3,,19900816",
    "1990.3,7.5,19900927",
    "1990.4,8.5,19901107",
]
TAKEN = {
    None: [1.5, 3.5, 7.5, 8.5],
    "first": [1.5, 2.5, 4.5, 8.5],
    "mean": [1.5, 3, 6, 8.5],
    "sum": [1.5, 6, 12, 8.5],
}


@pytest.mark.parametrize("how", TAKEN)
@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("with_days", [True, False])
def test_several_rows_for_a_period(how, step, with_days):
    lines = ["DATE,x,made", *ROUNDS[::step]]
    data = read("".join((line if with_days else line.rpartition(",")[0]) + "\n" for line in lines), repeats=how)
    assert summary(data) == ("1990Q1", {"x": TAKEN[how]})
    assert f"{how or 'last'} was taken" in data.notes[0]


def test_the_days_put_the_rows_of_a_period_in_order():
    shuffled = [ROUNDS[place] for place in (0, 2, 1, 5, 3, 4, 6)]
    assert summary(read("DATE,x,made\n" + "\n".join(shuffled)))[1] == {"x": TAKEN[None]}


def test_scattered_days_do_not_displace_the_quarters():
    text = "DATE,x,made\n" + "".join(f"{line[:-4]}-{line[-4:-2]}-{line[-2:]}\n" for line in ROUNDS)
    assert summary(read(text)) == ("1990Q1", {"x": TAKEN[None]})


QUARTERS = [f"{1990 + t // 4}Q{t % 4 + 1}" for t in range(12)]
MONTHLY = [f"1990-{month:02}-01,{month}.5" for month in range(1, 13)]


@pytest.mark.parametrize(
    "text",
    [
        "date,x\n" + "".join(f"{q},{t}.5\n" for t, q in enumerate([*QUARTERS[:5], *QUARTERS[4:]])),
        "date,x\n" + "\n".join(MONTHLY).replace("1990-06-01", "1990-05-06"),
        "date,x\n" + "".join(f"{q},{t}.5\n" for t, q in enumerate(QUARTERS + QUARTERS[6:])),
        "date,x\n" + "".join(f"{q},{t}.5\n" * (1 + t % 2) for t, q in enumerate(QUARTERS)),
        "date,x\n" + "".join(f"{q},{t}.5\n{q},{t}.7\n" for t, q in enumerate(QUARTERS)),
        "date,cty,x\n" + "".join(f"{q},{c},{t}.{c}\n" for t, q in enumerate(QUARTERS) for c in range(1, 2 + t // 4)),
        "DATE,x,made\n" + "\n".join([*ROUNDS, ROUNDS[-1]]),
    ],
    ids=["typed twice", "mistyped day", "pasted again", "copies", "two series", "a panel", "a round typed twice"],
)
def test_what_may_be_a_mistake_is_asked_about(text):
    fault = found(text).fault
    assert isinstance(fault, Question)
    assert "is repeated, in row" in str(fault)
    assert read(text, **fault.answers["Take the first"]).series


CHANGES = "Date Changed,Rate\n19 Mar 20,0.10\n11 Mar 20,0.25\n02 Aug 18,0.75\n"


def test_a_list_of_changes_gives_the_rate_in_force():
    data = load(CHANGES)
    assert summary(data) == ("2018-08", {"Rate": [0.75] * 19 + [0.1]})
    assert "in force at the month's end" in " ".join(data.notes)
    mean = summary(load(CHANGES, in_force="mean", until="2020-05"))[1]["Rate"]
    assert mean[0] is None  # the first day of that month is not known
    assert mean[1:] == pytest.approx([0.75] * 18 + [(10 * 0.75 + 8 * 0.25 + 13 * 0.1) / 31, 0.1, 0.1])


def test_other_spellings_of_a_list_of_changes():
    expected = summary(read(CHANGES))
    assert summary(read("Details,Values\n" + CHANGES)) == expected
    assert summary(read(CHANGES.replace("0.25", "2.5E-01").replace("0.75", "7.5E-01"))) == expected
    serial = "Date Changed,Rate\n43909,0.10\n43901,0.25\n43314,0.75\n"
    assert summary(read(serial, **found(serial).fault.answers["They are dates"])) == expected


def test_rates_in_force_agree_with_pandas():
    random = np.random.default_rng(0)
    days = pd.Timestamp("1999-12-01") + pd.to_timedelta(np.r_[0, random.integers(3, 200, 40).cumsum()], "D")
    rates = pd.Series(random.integers(1, 30, len(days)) / 4, days)
    text = "Effective date,Change,Cash rate target\n" + "".join(f"{d:%d/%m/%Y},0.25,{r}\n" for d, r in rates.items())
    months = rates.reindex(pd.date_range(days[0], days[-1] + pd.offsets.MonthEnd(0))).ffill().resample("MS")
    for how, expected in (("end", months.last()), ("mean", months.mean())):
        assert summary(read(text, in_force=how))[1] == {"Cash_rate_target": pytest.approx(expected.tolist())}


def test_a_year_beside_a_day_and_month():
    text = "With effect from,,Deposit facility\n2015,19 Feb.,-0.3\n2014,12 Dec.,-0.2\n,11 Oct.,-0.1\n"
    assert summary(read(text)) == ("2014-10", {"Deposit_facility": [-0.1, -0.1, -0.2, -0.2, -0.3]})


def test_other_events_are_not_carried_forward_unasked():
    text = "date,shock\n1990-02-07,0.113\n1990-03-27,-0.052\n1990-08-21,0.071\n1990-10-02,0.304\n"
    result = found(text)
    assert summary(result.dataset)[1]["shock"][:3] == [0.113, -0.052, None]
    assert summary(read(text, **result.findings.offers["Read as a list of changes"]))[1]["shock"][2] == -0.052
    with pytest.raises(InputError, match="2020-03-19 is repeated"):
        read(CHANGES.replace("11 Mar", "19 Mar"))
    with pytest.raises(InputError, match="last change is in 2020-03"):
        read(CHANGES, until="2019-01")


FLAGGED = (
    "Subject,,B1: Output,,,,,\nPeriod,,Q3-1990,,Q4-1990,,Q1-1991,\nCountry,Unit,,,,,,\n"
    "Aland,Per cent,E,1.5,,2.5,P,3.5\nBorduria,Per cent,,..,B,20,,30\nLegend:,,,,,,,\nE:,Estimate,,,,,,\n"
)


def test_flags_to_the_left_of_numbers():
    expected = "1990Q3", {"Aland": [1.5, 2.5, 3.5], "Borduria": [None, 20, 30]}
    assert summary(read(FLAGGED)) == expected
    assert read(FLAGGED)["Aland"].label == "Aland, Per cent, Output"
    assert summary(preview(found(FLAGGED).findings.settings, FLAGGED.encode()).dataset) == expected


def test_names_over_flags():
    assert summary(read("date,x,,y,\n1990Q1,E,1,,3\n1990Q2,,2,p,4\n"))[1] == {"x": [1, 2], "y": [3, 4]}


def test_values_that_lost_their_date_do_not_take_the_one_above():
    with pytest.raises(InputError, match="no date in row 4"):
        read("date,x\n1990Q1,1\n1990Q2,\n,3\n1990Q4,4\n1991Q1,\n,6\n1991Q3,7\n")


@pytest.mark.parametrize("count", [6, 11, 40])
@pytest.mark.parametrize("mark", ["", "NaN"])
def test_a_mostly_empty_matrix(count, mark):
    matrix = np.full((count + 2, count), np.nan)
    for column in range(count):
        matrix[column : column + 3, column] = column + np.array([0.25, 0.5, 0.75])
    data = read(pd.DataFrame(matrix).to_csv(header=False, index=False, na_rep=mark))
    assert data.calendar.frequency is None
    np.testing.assert_array_equal(np.column_stack([series.values for series in data.series.values()]), matrix)


def by_month(years, first=0, count=26):
    """`years` holds what the year column says, by the number of the month from January 1988."""
    return "".join(f"{years.get(t, '')},{MONTHS[t % 12]},{t}.5\n" for t in range(first, first + count))


@pytest.mark.parametrize(
    "years",
    [
        {0: "昭和63年", 1: 1988, 3: "※ see notes", 12: "平成元年", 13: 1989, 24: "平成２年"},
        {0: "Showa 63", 12: "Heisei 1", 24: "Heisei 2"},
        {0: "民國77年", 12: "民國78年(1989)", 24: "民國79年"},
        {0: "昭和63年", 12: "平成元年", 24: 2},
        {5: 1988, 17: 1989},
        {0: 1988},
    ],
    ids=["eras and notes", "eras in letters", "republic", "era left out", "in mid-year", "only on top"],
)
def test_years_that_are_given_once(years):
    assert summary(read("Year,Month,x\n" + by_month(years))) == ("1988-01", {"x": [t + 0.5 for t in range(26)]})


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("年月,x\n平成31年3月,1\n平成31年4月,2\n令和元年5月,3\n", "2019-03"),
        ("年月,x\n平成30年12月,1\n31年1月,2\n2月,3\n", "2018-12"),
        ("date,x\nH31.3.1,1\nH31.4.1,2\nR1.5.1,3\n", "2019-03"),
        ("年,x\n令和元年,1\n2,2\n3,3\n", "2019"),
        ("年,月,x\n令和元年,1,1\n,2,2\n,3,3\n", "2019-01"),
        ("項目,H30,R1,2年\nx,1,2,3\n", "2018"),
    ],
)
def test_era_years_within_dates(text, first):
    assert summary(read(text)) == (first, {"x": [1, 2, 3]})


@pytest.mark.parametrize(("years", "first"), [({9: 1989, 21: 1990}, 9), ({5: 1988, 17: 1991}, 0)])
def test_years_that_may_be_fiscal_or_disagree_are_refused(years, first):
    with pytest.raises(InputError, match="year"):
        read("Year,Month,x\n" + by_month(years, first))


def rows(pattern):
    return "".join(pattern.format(q=q, t=t) + "\n" for t, q in enumerate(QUARTERS[:4]))


@pytest.mark.parametrize(
    ("header", "names"),
    [
        (",就業者,,失業者,\n,Employed,,Jobless,\n,男,女,男,女\n,Men,Women,Men,Women\n", "Employed_Men Jobless_Women"),
        (",Table 1,,,\n,US,,UK,\ndate,p,w,p,w\n", "US_p UK_w"),
        (",US,,UK,\ndate,p,w,p,y\n", "US_p UK_y"),
        (",Long,Real,Long,\ndate,Rate,Rate,Gap,Output\n", "Long_Rate Output"),
    ],
)
def test_a_title_spans_only_where_it_is_meant_to(header, names):
    found_names = list(read(header + rows("{q},{t}.1,{t}.2,{t}.3,{t}.4")).series)
    assert [found_names[0], found_names[-1]] == names.split()


def test_labels_hold_the_country_the_indicator_and_the_unit_in_words():
    wide = (
        "Country,Code,Indicator,Indicator Code,Unit,Source,1990,1991,1992\n"
        "Aland,ALA,Consumer prices,PCPI_IX,Index 2010=100,Office,1,2,3\n"
        "Aland,ALA,Wages,LW_XDC,euro per hour,Office,4,5,6\n"
        "Borduria,BOR,Wages,LW_XDC,euro per hour,Office,7,8,9\n"
    )
    table = pd.read_csv(io.StringIO(wide))
    long = table.melt(list(table.columns[:6]), var_name="Year", value_name="Value").to_csv(index=False)
    for text in (wide, long):
        assert [series.label for series in read(text).series.values()] == [
            "Aland, Consumer prices, Index 2010=100",
            "Aland, Wages, euro per hour",
            "Borduria, Wages, euro per hour",
        ]


def test_a_slip_in_a_name_does_not_split_a_series():
    text = "geo,date,v\n" + rows("AL,{q},{t}.5\nBO,{q},1{t}.5")
    data = read(text.replace("AL,1990Q2", "al.,1990Q2"))
    assert summary(data) == summary(read(text))
    assert "'al.' for 'AL'" in data.notes[0]
    assert list(read(text.replace("BO", "al")).series) == ["AL", "al"]


def test_only_columns_that_repeat_the_dates_are_left_out():
    data = read("date,year,quarter,time,x\n" + "".join(f"1990Q{q},1990,{q},{q * q},{q}.5\n" for q in range(1, 5)))
    assert list(data.series) == ["time", "x"]


MEETINGS = "MTGDATE,x\n11469,1.5\n20469,2.5\n30469,3.5\n40169,4.5\n42969,5.5\n71569,6.5\n112569,7.5\n11570,8.5\n"


def test_dates_without_their_strokes_are_offered():
    result = found(MEETINGS)
    assert result.dataset.calendar.frequency is None
    ((caption, settings),) = result.findings.offers.items()
    assert "14 January 1969" in caption
    first, series = summary(read(MEETINGS, **settings))
    assert (first, series["x"][:5], series["x"][-1]) == ("1969-01", [1.5, 2.5, 3.5, 5.5, None], 8.5)
    assert not found("x,y\n11469,1\n11502,2\n11577,3\n11610,4\n").findings.offers


def test_a_sheet_with_dates_is_pointed_out():
    content = io.BytesIO()
    with pd.ExcelWriter(content, engine="xlsxwriter") as book:
        pd.read_csv(io.StringIO(MEETINGS)).to_excel(book, sheet_name="Meetings", index=False)
        pd.read_csv(io.StringIO("date,x\n" + "\n".join(MONTHLY))).to_excel(book, sheet_name="Months", index=False)
    result = preview(DataSource(file="a.xlsx"), content.getvalue())
    assert "The sheet 'Months' has dates: its data are monthly." in result.dataset.notes
    assert read(content.getvalue(), **result.findings.offers["Read the sheet 'Months'"]).calendar.frequency == "M"
