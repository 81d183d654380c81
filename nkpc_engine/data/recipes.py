"""The recipes for the usual series."""

from nkpc_engine.data.dataset import Dataset
from nkpc_engine.data.recipe import ANNUALISED, Choice, Entry, Pick, Recipe

_PER_PERIOD = "Per cent per period"


def _growth(level: str) -> Choice:
    return Choice(
        "growth",
        "Units",
        {
            _PER_PERIOD: f"100 * dlog({level})",
            ANNUALISED: f"{{annual}} * dlog({level})",
            "Per cent on a year earlier": f"100 * dlog({level}, {{year}})",
        },
    )


_NOMINAL_GDP = Pick("nominal", "Nominal GDP", r"nominal (gdp|output)|gdp.*current prices|^ngdp$")
_REAL_GDP = Pick("real", "Real GDP", r"^real (gdp|gross domestic|output)|gdp.*(constant|chain)|^rgdp$")
_PRICES = Pick("prices", "Price index", r"deflator|price index|consumer prices|^(cpi|hicp|pgdp|p)$|all.items")
_ANY = Pick("x", "Series")
_INFLATION = Pick("inflation", "Inflation rate", r"^pi$|^infl?$|inflation")
_SHORT_RATE = Pick("short", "Short-term interest rate", r"short.term|funds rate|policy rate|3.month|euribor")
_OUTPUT = Pick("x", "Output", _REAL_GDP.pattern)
_KNOWN_OUTPUT = ("GDPC1", "YER")
_LEVEL = Choice("level", "Taken as", {"100 × its log": "100 * log({x})", "It is (a rate or a log already)": "{x}"})
_SIDES = Choice("sides", "Data used", {"The whole sample (two-sided)": "", "Up to each date (real time)": "_realtime"})
_TWO_SIDED = " A two-sided gap draws on later data, so its lags are doubtful instruments; the real-time gap does not."
_SCALE = Choice("scale", "Units", {_PER_PERIOD: "100", ANNUALISED: "{annual}"})
_SPF = (
    " In the Survey of Professional Forecasters a row is dated by its survey. Names ending in 1 are for the quarter "
    "before the survey, 2 for its own quarter, 3 for the next, and so on."
)
_DATE = Entry("date", "Period", "{middle}")

RECIPES: dict[str, tuple[Recipe, ...]] = {
    "Inflation": (
        Recipe(
            "From nominal and real GDP",
            "pi",
            "The change in the log of the GDP deflator, which is nominal over real GDP.",
            "{growth}",
            (_NOMINAL_GDP, _REAL_GDP, _growth("{nominal} / {real}")),
            ("GDP GDPC1", "YEN YER"),
        ),
        Recipe(
            "From a price index",
            "pi",
            "The change in the log of a price index.",
            "{growth}",
            (_PRICES, _growth("{prices}")),
            ("GDPDEF", "GDPCTPI", "YED", "PCECTPI", "PCEPI", "CPIAUCSL", "HICP"),
        ),
    ),
    "Labour share": (
        Recipe(
            "From a labour share series",
            "s",
            "Real marginal cost under Cobb-Douglas: the log labour share, in per cent from its mean.",
            "100 * demean(log({share}))",
            (Pick("share", "Labour share", r"(labou?r|wage)( income)? share"),),
            ("PRS85006173",),
        ),
        Recipe(
            "From unit labour cost and prices",
            "s",
            "Real unit labour cost, in per cent from its mean. Take both series from the same sector.",
            "100 * demean(log({cost} / {prices}))",
            (Pick("cost", "Nominal unit labour cost", r"unit labou?r cost|^ulc"), _PRICES),
            ("ULCNFB IPDNBS", "ULCBS IPDBS", "ULC YED"),
        ),
        Recipe(
            "From compensation and nominal GDP",
            "s",
            "Total compensation over nominal GDP, in per cent from its mean.",
            "100 * demean(log({pay} / {nominal}))",
            (Pick("pay", "Compensation of employees", r"compensation of employees|wage bill"), _NOMINAL_GDP),
            ("WIN YEN", "COE GDP"),
        ),
    ),
    "Output gap": (
        Recipe(
            "Hodrick-Prescott filter",
            "gap",
            "The distance from a smooth trend." + _TWO_SIDED,
            "hp_gap{sides}({level}, {smoothing})",
            (_OUTPUT, _LEVEL, Entry("smoothing", "Smoothing", "{usual_smoothing}"), _SIDES),
            _KNOWN_OUTPUT,
        ),
        Recipe(
            "Polynomial trend",
            "gap",
            "The residual from a trend fitted by least squares." + _TWO_SIDED,
            "detrend{sides}({level}, {degree})",
            (_OUTPUT, _LEVEL, Choice("degree", "Trend", {"Quadratic": "2", "Linear": "1", "Cubic": "3"}), _SIDES),
            _KNOWN_OUTPUT,
        ),
        Recipe(
            "Linear trend with breaks",
            "gap",
            "The residual from a continuous trend whose slope changes at each break. Put commas between breaks.",
            "segmented_gap({level}, {breaks})",
            (_OUTPUT, _LEVEL, Entry("breaks", "Breaks", "{middle}")),
            _KNOWN_OUTPUT,
        ),
        Recipe(
            "Christiano-Fitzgerald filter",
            "gap",
            "The cycles whose length, in periods, lies in a band." + _TWO_SIDED,
            "cf_gap{sides}({level}, {low}, {high})",
            (
                _OUTPUT,
                _LEVEL,
                Entry("low", "Shortest cycle", "{shortest}"),
                Entry("high", "Longest cycle", "{longest}"),
                _SIDES,
            ),
            _KNOWN_OUTPUT,
        ),
        Recipe(
            "Hamilton's regression",
            "gap",
            "The error of a forecast made some periods earlier from the series' own lags.",
            "hamilton_gap({level}, {horizon}, {lags})",
            (_OUTPUT, _LEVEL, Entry("horizon", "Horizon", "{two_years}"), Entry("lags", "Lags", "{year}")),
            _KNOWN_OUTPUT,
        ),
        Recipe(
            "From potential output",
            "gap",
            "The log of actual over potential output, in per cent. Both must be in the same prices.",
            "100 * log({x} / {potential})",
            (_OUTPUT, Pick("potential", "Potential output", r"(?<!over )potential")),
            ("GDPC1 GDPPOT", "YER YET"),
        ),
    ),
    "Interest rate": (
        Recipe(
            "Nominal rate",
            "r",
            "A short-term rate as it is, under the name that the models look for.",
            "{short}",
            (_SHORT_RATE,),
            ("FEDFUNDS", "STN", "TB3MS"),
        ),
        Recipe(
            "Real rate",
            "real_rate",
            "The nominal rate less inflation, in per cent a year. With next period's inflation it is the realised "
            "real rate, which is not known in its own period.",
            "{short} - {factor}{timing}",
            (
                _SHORT_RATE,
                _INFLATION,
                Choice("factor", "Inflation is in", {_PER_PERIOD: "{year} * ", ANNUALISED: ""}),
                Choice(
                    "timing",
                    "Inflation of",
                    {
                        "The same period (or a survey series)": "{inflation}",
                        "The next period": "{inflation}(+1)",
                        "The past year": "moving_average({inflation}, {year})",
                    },
                ),
            ),
            ("FEDFUNDS pi", "STN pi", "r pi"),
        ),
        Recipe(
            "Spread",
            "spread",
            "A long rate less a short one.",
            "{long} - {short}",
            (Pick("long", "Long-term interest rate", r"long.term|10.year|bond"), _SHORT_RATE),
            ("GS10 TB3MS", "LTN STN"),
        ),
    ),
    "Survey expectations": (
        Recipe(
            "Price levels, from this quarter's survey",
            "expected",
            "In period t: inflation from t to t+1, as forecast in t. Use it in place of pi(+1), with no lead." + _SPF,
            "{scale} * log({later} / {earlier})",
            (
                Pick("later", "Level forecast for the next quarter", r"pgdp3$"),
                Pick("earlier", "Level forecast for the survey's quarter", r"pgdp2$"),
                _SCALE,
            ),
        ),
        Recipe(
            "Price levels, from last quarter's survey",
            "expected",
            "In period t: inflation from t to t+1, as forecast in t−1, before any news of t." + _SPF,
            "{scale} * log({later}(-1) / {earlier}(-1))",
            (
                Pick("later", "Level forecast two quarters ahead", r"pgdp4$"),
                Pick("earlier", "Level forecast for the next quarter", r"pgdp3$"),
                _SCALE,
            ),
        ),
        Recipe(
            "Price levels, over the coming year",
            "expected",
            "In period t: average inflation from t to t+4, as forecast in t." + _SPF,
            "{scale} * log({later} / {earlier}) / 4",
            (
                Pick("later", "Level forecast four quarters ahead", r"pgdp6$"),
                Pick("earlier", "Level forecast for the survey's quarter", r"pgdp2$"),
                _SCALE,
            ),
        ),
        Recipe(
            "Annualised rates, from this quarter's survey",
            "expected",
            "In period t: inflation from t to t+1, as forecast in t, turned from a compounded annual rate into a "
            "change in logs. The survey's CPI and PCE files hold such rates." + _SPF,
            "{scale} * log(1 + {rate} / 100) / {year}",
            (Pick("rate", "Rate forecast for the next quarter", r"^(core)?(cpi|pce)3$"), _SCALE),
        ),
        Recipe(
            "Forecasts for the calendar year",
            "expected",
            "Each quarter's forecast for the current year, less the inflation of the quarters already past, spread "
            "over those that remain (Dufour, Khalaf and Kichian, 2006). The result is in per cent per quarter. The "
            "next quarter's survey is not known in t, so it must be instrumented.",
            "quarterly_forecast({forecast}, {realised}){timing}",
            (
                Pick("forecast", "Forecast of the year's inflation, per cent", r"forecast|expect|^(core)?(cpi|pce)a$"),
                _INFLATION,
                Choice("realised", "Inflation is in", {_PER_PERIOD: "{inflation}", ANNUALISED: "{inflation} / 4"}),
                Choice("timing", "In period t, use", {"The survey of t": "", "The survey of t+1": "(+1)"}),
            ),
        ),
    ),
    "Growth rate": (
        Recipe("Of any series", "growth", "The change in the log of a series.", "{growth}", (_ANY, _growth("{x}"))),
        Recipe(
            "Wage inflation",
            "dw",
            "The change in the log of pay per hour or per head, a usual instrument.",
            "{growth}",
            (Pick("x", "Wage", r"hourly (compensation|earnings)|per hour|wage"), _growth("{x}")),
            ("COMPNFB",),
        ),
        Recipe(
            "Commodity price inflation",
            "dcp",
            "The change in the log of commodity prices, a usual instrument.",
            "{growth}",
            (Pick("x", "Commodity price index", r"commodit"), _growth("{x}")),
            ("PPIACO", "COMPR"),
        ),
    ),
    "Dummy or trend": (
        Recipe("Step", "after", "1 from a period on, and 0 before it.", "step({date})", (_DATE,)),
        Recipe("Impulse", "blip", "1 in one period, and 0 in all others.", "impulse({date})", (_DATE,)),
        Recipe(
            "Season",
            "seasonal",
            "1 in one quarter or month of each year.",
            "season({number})",
            (Entry("number", "Quarter or month", "1"),),
        ),
        Recipe("Trend", "time", "1, 2, 3, … from the first period of the data.", "trend()"),
    ),
    "Transformation": (
        Recipe("Logarithm", "logged", "100 times the natural log.", "100 * log({x})", (_ANY,)),
        Recipe(
            "Difference",
            "change",
            "The change over some periods.",
            "diff({x}, {periods})",
            (_ANY, Entry("periods", "Periods", "1")),
        ),
        Recipe("Deviation from the mean", "centred", "The series less its overall mean.", "demean({x})", (_ANY,)),
        Recipe(
            "Moving average",
            "average",
            "The mean of this period and those before it.",
            "moving_average({x}, {periods})",
            (_ANY, Entry("periods", "Periods", "{year}")),
        ),
        Recipe("Ratio", "ratio", "One series over another.", "{x} / {y}", (_ANY, Pick("y", "Divisor"))),
        Recipe(
            "Present value",
            "pv",
            "The discounted sum of later values, as in the closed form of the Phillips curve.",
            "present_value({x}, {discount}, {first}, {last})",
            (
                Pick("x", "Series", r"^s$"),
                Entry("discount", "Discount factor", "0.99"),
                Entry("first", "First lead", "1"),
                Entry("last", "Last lead", "12"),
            ),
        ),
    ),
}
"""The menu: each kind of series with its recipes."""


def fitting_recipe(kind: str, data: Dataset) -> Recipe:
    """The first recipe of a kind whose inputs are all recognised in the data, or else the one that needs fewest."""
    recipes = RECIPES[kind]
    if not recipes[0].known and not any(pick.pattern for pick in recipes[0].picks):
        return recipes[0]
    ready = (recipe for recipe in recipes if all(recipe.defaults(data).values()))
    return next(ready, min(recipes, key=lambda recipe: len(recipe.picks)))
