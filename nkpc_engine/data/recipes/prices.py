"""Recipes for inflation, its trend, its expectation and interest rates."""

from nkpc_engine.data.recipe import (
    ANNUALISED,
    INFLATION_RATE,
    NOMINAL_GDP,
    PER_PERIOD,
    PRICES,
    REAL_GDP,
    Choice,
    Pick,
    Recipe,
    Typed,
    growth,
)

_SHORT_RATE = Pick("short", "Short-term interest rate", r"short.(term|rate)|(funds|policy|bank) rate|3.month|euribor")
_SCALE = Choice("scale", "Units", {PER_PERIOD: "100", ANNUALISED: "{annual}"})
_SPF = (
    " In the Survey of Professional Forecasters a row is dated by its survey. Names ending in 1 are for the quarter "
    "before the survey, 2 for its own quarter, 3 for the next, and so on."
)

INFLATION = (
    Recipe(
        "From nominal and real GDP",
        "pi",
        "The change in the log of the GDP deflator, which is nominal over real GDP.",
        "{growth}",
        (NOMINAL_GDP, REAL_GDP, growth("{nominal} / {real}")),
        ("GDP GDPC1", "YEN YER", "GDP RGDP"),
    ),
    Recipe(
        "From a price index",
        "pi",
        "The change in the log of a price index.",
        "{growth}",
        (PRICES, growth("{prices}")),
        ("GDPDEF", "GDPCTPI", "YED", "PCECTPI", "PCEPI", "CPIAUCSL", "HICP"),
    ),
)
INFLATION_GAP = (
    Recipe(
        "From a long-run survey",
        "pi_gap",
        "Inflation less what forecasters expect of it in the long run, such as over ten years. The result is in the "
        "units of inflation, and exists only where the survey does.",
        "{inflation} - {survey}{divisor}",
        (
            INFLATION_RATE,
            Pick(
                "survey",
                "Long-run forecast, per cent a year",
                r"(cpi|pce) ?10|^ptr$|(long.run|(10|ten).year).*(expect|forec)",
            ),
            Choice("divisor", "Inflation is in", {PER_PERIOD: " / {year}", ANNUALISED: ""}),
        ),
    ),
    Recipe(
        "From a one-sided filter",
        "pi_gap",
        "Inflation less an average of its present and past values, whose weights fade. It uses no later data, so its "
        "lags are valid instruments.",
        "{inflation} - exponential_average({inflation}, {half_life})",
        (INFLATION_RATE, Typed("half_life", "Periods in which the weights halve", "{two_years}")),
    ),
)
SURVEY_EXPECTATIONS = (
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
            INFLATION_RATE,
            Choice("realised", "Inflation is in", {PER_PERIOD: "{inflation}", ANNUALISED: "{inflation} / 4"}),
            Choice("timing", "In period t, use", {"The survey of t": "", "The survey of t+1": "(+1)"}),
        ),
    ),
)
INTEREST_RATE = (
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
            INFLATION_RATE,
            Choice("factor", "Inflation is in", {PER_PERIOD: "{year} * ", ANNUALISED: ""}),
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
)
