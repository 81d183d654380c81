"""Recipes that apply to any series, and dummies."""

from nkpc_engine.data.recipe import Pick, Recipe, Typed, growth

_ANY = Pick("x", "Series")
_DATE = Typed("date", "Period", "{middle}")

GROWTH_RATE = (
    Recipe("Of any series", "growth", "The change in the log of a series.", "{growth}", (_ANY, growth("{x}"))),
    Recipe(
        "Wage inflation",
        "dw",
        "The change in the log of pay per hour or per head, a usual instrument.",
        "{growth}",
        (Pick("x", "Wage", r"hourly (compensation|earnings)|per hour|wage"), growth("{x}")),
        ("COMPNFB",),
    ),
    Recipe(
        "Commodity price inflation",
        "dcp",
        "The change in the log of commodity prices, a usual instrument.",
        "{growth}",
        (Pick("x", "Commodity price index", r"commodit"), growth("{x}")),
        ("PPIACO", "COMPR"),
    ),
)
DUMMY = (
    Recipe("Step", "after", "1 from a period on, and 0 before it.", "step({date})", (_DATE,)),
    Recipe("Impulse", "blip", "1 in one period, and 0 in all others.", "impulse({date})", (_DATE,)),
    Recipe(
        "Range of periods",
        "episode",
        "1 from one period to another, such as the pandemic, and 0 in all others.",
        "during({first}, {last})",
        (Typed("first", "First period", "{episode_start}"), Typed("last", "Last period", "{episode_end}")),
    ),
    Recipe(
        "Season",
        "seasonal",
        "1 in one quarter or month of each year.",
        "season({number})",
        (Typed("number", "Quarter or month", "1"),),
    ),
    Recipe("Trend", "time", "1, 2, 3, … from the first period of the data.", "trend()"),
)
TRANSFORMATION = (
    Recipe("Logarithm", "logged", "100 times the natural log.", "100 * log({x})", (_ANY,)),
    Recipe(
        "Difference",
        "change",
        "The change over some periods.",
        "diff({x}, {periods})",
        (_ANY, Typed("periods", "Periods", "1")),
    ),
    Recipe("Deviation from the mean", "centred", "The series less its overall mean.", "demean({x})", (_ANY,)),
    Recipe(
        "Moving average",
        "average",
        "The mean of this period and those before it.",
        "moving_average({x}, {periods})",
        (_ANY, Typed("periods", "Periods", "{year}")),
    ),
    Recipe("Ratio", "ratio", "One series over another.", "{x} / {y}", (_ANY, Pick("y", "Divisor"))),
    Recipe(
        "Present value",
        "pv",
        "The discounted sum of later values, as in the closed form of the Phillips curve.",
        "present_value({x}, {discount}, {first}, {last})",
        (
            Pick("x", "Series", r"^s$"),
            Typed("discount", "Discount factor", "0.99"),
            Typed("first", "First lead", "1"),
            Typed("last", "Last lead", "12"),
        ),
    ),
)
_FILLED = (
    " Where a quarter was made from months, only the missing months are filled. Nothing is added before the first "
    "value or after the last. Filled values are marked, and results that use them say so."
)
INTERPOLATION = (
    Recipe(
        "Along a straight line",
        "filled",
        "Fills each gap from the values on either side of it." + _FILLED,
        "interpolate({x})",
        (_ANY,),
    ),
    Recipe(
        "At a constant growth rate",
        "filled",
        "For a price index or another level. One missing month gets the geometric mean of its neighbours." + _FILLED,
        "interpolate_log({x})",
        (_ANY,),
    ),
)
