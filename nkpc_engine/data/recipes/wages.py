"""Recipes for the series of a wage-price system."""

from nkpc_engine.data.recipe import REAL_GDP, Choice, Pick, Recipe, Typed, growth

_WAGE = Pick("wage", "Wage index", r"hourly (compensation|earnings)|employment cost|^eci|^wages?$|wage (index|rate)")
_WAGES = ("ECIWAG", "COMPNFB")
_PAY = Pick("pay", "Compensation of employees", r"compensation of employees|wage bill")
_PRODUCTIVITY = Pick("productivity", "Output per hour or per head", r"productivity|output per|^oph")

WAGE_GROWTH = (
    Recipe(
        "From a wage index",
        "wage_growth",
        "The change in the log of pay per hour or per head.",
        "{growth}",
        (_WAGE, growth("{wage}")),
        _WAGES,
    ),
    Recipe(
        "From unit labour cost and productivity",
        "wage_growth",
        "Pay per hour is unit labour cost times output per hour. Take both from the same sector.",
        "{growth}",
        (Pick("cost", "Unit labour cost", r"unit labou?r cost|^ulc"), _PRODUCTIVITY, growth("{cost} * {productivity}")),
        ("ULCNFB OPHNFB",),
    ),
    Recipe(
        "From compensation and employment",
        "wage_growth",
        "The change in the log of pay per head.",
        "{growth}",
        (_PAY, Pick("employment", "Employment", r"^(total )?employment$"), growth("{pay} / {employment}")),
        ("WIN LNN",),
    ),
    Recipe(
        "Unit labour cost, from compensation and output",
        "labour_cost",
        "Without employment or hours: pay per unit of output. It is net of productivity, so leave that out.",
        "{growth}",
        (_PAY, REAL_GDP, growth("{pay} / {real}")),
        ("DTWM ABMM", "COMP RGDP", "COE GDPC1"),
    ),
)

TREND_PRODUCTIVITY = Recipe(
    "Trend productivity growth",
    "productivity",
    "The mean of productivity growth over this period and those before it.",
    "moving_average({growth}, {periods})",
    (_PRODUCTIVITY, growth("{productivity}"), Typed("periods", "Periods", "{two_years}")),
    ("OPHNFB",),
)

ENERGY_OVER_WAGES = Recipe(
    "Energy prices relative to wages",
    "energy",
    "Inflation of energy prices less wage growth, as in Bernanke and Blanchard's system.",
    "{growth}",
    (Pick("x", "Consumer prices of energy", r"(cpi|consumer).*energy|^cpiengsl$"), _WAGE, growth("{x} / {wage}")),
)

FOOD_OVER_WAGES = Recipe(
    "Food prices relative to wages",
    "food",
    "Inflation of food prices less wage growth, as in Bernanke and Blanchard's system.",
    "{growth}",
    (Pick("x", "Food prices", r"^(?!.*(less|exclud)).*\bfood|^cpiufdsl$"), _WAGE, growth("{x} / {wage}")),
)

SHORTAGES = Recipe(
    "Shortages",
    "shortages",
    "An index such as that of web searches for the word. Holding it at its first value before it begins keeps the "
    "earlier years in the sample.",
    "{early}",
    (
        Pick("x", "Index of shortages", r"shortage"),
        Choice(
            "early",
            "Before the index begins",
            {"Hold it at its first value": "if(step({x_start}), {x}, {x_first})", "Leave it missing": "{x}"},
        ),
    ),
)
