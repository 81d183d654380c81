"""The fields that several recipes share."""

from nkpc_engine.data.recipe import ANNUALISED, Choice, Pick

PER_PERIOD = "Per cent per period"
NOMINAL_GDP = Pick("nominal", "Nominal GDP", r"nominal (gdp|output)|gdp.*current prices|^ngdp$")
REAL_GDP = Pick("real", "Real GDP", r"^real (gdp|gross domestic|output)|gdp.*(constant|chain)|^rgdp$")
PRICES = Pick("prices", "Price index", r"deflator|price index|consumer prices|^(cpi|hicp|pgdp|p)$|all.items")
INFLATION_RATE = Pick("inflation", "Inflation rate", r"^pi$|^infl?$|inflation")


def growth(level: str) -> Choice:
    return Choice(
        "growth",
        "Units",
        {
            PER_PERIOD: f"100 * dlog({level})",
            ANNUALISED: f"{{annual}} * dlog({level})",
            "Per cent on a year earlier": f"100 * dlog({level}, {{year}})",
        },
    )
