"""The regional Phillips curve of Hazell, Herreño, Nakamura and Steinsson (2022)."""

from collections.abc import Mapping

from nkpc_engine.model.templates.base import Count, Flag, Form, Options, Pick, Role, Template, count_of
from nkpc_engine.model.terms import Term

_DISCOUNT, _YEARS = 0.99, 5

_INFLATION = Role(
    "inflation",
    "Inflation",
    ("inflation",),
    "pi",
    "Over the past year, best of goods and services that are not traded.",
)
_UNEMPLOYMENT = Role("unemployment", "Unemployment", ("unemployment",), "u", "Each unit's own rate, in per cent.")
HAS_PRICE = Flag(
    "relative_price", "Allow for the relative price", True, "A region whose prices are already high inflates less."
)
HAS_DEMAND = Flag(
    "demand_instrument",
    "Use demand as the instrument",
    True,
    "Unemployment also moves with supply shocks. Without an instrument, its value a year before is taken as exogenous.",
)
PRICE = Role(
    "price",
    "Relative price",
    ("relative-price",),
    "rp",
    "The unit's price level over the national one, in logs or per cent.",
    lambda options: bool(options[HAS_PRICE.key]),
)
DEMAND = Role(
    "demand",
    "Outside demand",
    ("demand",),
    "demand",
    "An index of the demand for the unit's traded goods, such as a shift-share one. Its five-year change is used.",
    lambda options: bool(options[HAS_DEMAND.key]),
)
_SLOPE = Pick(
    "slope",
    "Slope",
    "psi",
    {"psi": "ψ, on unemployment a year before", "kappa": "κ, on its present value over five years"},
    "ψ is the effect of a point of unemployment as persistent as it usually is. κ is that of one quarter's alone.",
)
YEAR = Count("year", "Periods in a year", 4, 1, 12, _UNEMPLOYMENT.key, "The lag of the regressors and instruments.")


def _regional(series: Mapping[str, str], options: Options) -> Form:
    year, slope = count_of(options, YEAR), str(options[_SLOPE.key])
    controls = [series[PRICE.key]] if options[HAS_PRICE.key] else []

    def regressor(name: str) -> str:
        if slope == "psi":
            return str(Term(name, -year))
        return f"{year}*present_value({name}, {round(_DISCOUNT ** (4 / year), 4):g}, 0, {_YEARS * year})"

    equation = f"{series[_INFLATION.key]} = c - {slope}*{regressor(series[_UNEMPLOYMENT.key])}"
    equation += "".join(f" - delta*{regressor(name)}" for name in controls)
    shifter = f"diff({series[DEMAND.key]}, {_YEARS * year})" if options[HAS_DEMAND.key] else series[_UNEMPLOYMENT.key]
    return Form(
        equation,
        ("c", slope, "delta") if controls else ("c", slope),
        instruments=tuple(Term(name, -year) for name in (shifter, *controls)),
        estimator="2sls" if slope == "psi" else "2sls-two-sample",
    )


REGIONAL = Template(
    "regional",
    "Regional Phillips curve",
    "Compares regions that share a monetary policy, so that time effects take out the expectations that they share.",
    (_INFLATION, _UNEMPLOYMENT, PRICE, DEMAND),
    (_SLOPE, HAS_PRICE, HAS_DEMAND, YEAR),
    _regional,
    "How steep is the Phillips curve across regions?",
    ("psi", "kappa"),
    {"psi": "slope", "kappa": "slope", "delta": "relative price"},
    needs_panel=True,
)
