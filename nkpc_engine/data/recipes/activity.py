"""Recipes for what drives inflation: costs, slack and supply shocks."""

from nkpc_engine.data.recipe import NOMINAL_GDP, PRICES, REAL_GDP, Choice, Pick, Recipe, Typed, growth

_OUTPUT = Pick("x", "Output", REAL_GDP.pattern)
_KNOWN_OUTPUT = ("GDPC1", "YER", "ABMI")
_LEVEL = Choice("level", "Taken as", {"100 × its log": "100 * log({x})", "It is (a rate or a log already)": "{x}"})
_SIDES = Choice("sides", "Data used", {"Up to each date (real time)": "_realtime", "The whole sample (two-sided)": ""})
_TWO_SIDED = " A two-sided gap draws on later data, so its lags are doubtful instruments; the real-time gap does not."
_UNEMPLOYMENT = Pick(
    "u", "Unemployment rate", r"^(?!.*(natural|noncyclical)).*unemployment rate|^(u|ur|unrate|urx)$|\b(une|unemp)$"
)
_TIGHT = " Above 1 the labour market is tight, and the curve may be steeper."
_DOMESTIC = ("GDPDEF", "GDPCTPI", "YED", "PCECTPI", "CPIAUCSL", "GVA_DEFLATOR", "DEFLATOR")


def _signed(normal: str) -> Choice:
    options = {"Unemployment is high": f"{{u}} - {normal}", "Unemployment is low": f"{normal} - {{u}}"}
    return Choice("sign", "The gap is positive when", options)


def _tightness(ratio: str) -> Choice:
    return Choice("scale", "Taken as", {"The ratio": ratio, "Its log, which is 0 at a ratio of 1": f"log({ratio})"})


def _over_domestic(*names: str) -> tuple[str, ...]:
    return tuple(f"{name} {domestic}" for name in names for domestic in _DOMESTIC)


LABOUR_SHARE = (
    Recipe(
        "From a labour share series",
        "s",
        "Real marginal cost under Cobb-Douglas: the log labour share, in per cent from its mean.",
        "100 * demean(log({share}))",
        (Pick("share", "Labour share", r"(labou?r|wage)( income)? share|^share$"),),
        ("PRS85006173",),
    ),
    Recipe(
        "From unit labour cost and prices",
        "s",
        "Real unit labour cost, in per cent from its mean. Take both series from the same sector.",
        "100 * demean(log({cost} / {prices}))",
        (Pick("cost", "Nominal unit labour cost", r"unit labou?r cost|^ulc"), PRICES),
        ("ULCNFB IPDNBS", "ULCBS IPDBS", "ULC YED"),
    ),
    Recipe(
        "From compensation and nominal GDP",
        "s",
        "Total compensation over nominal GDP, in per cent from its mean.",
        "100 * demean(log({pay} / {nominal}))",
        (
            Pick("pay", "Compensation of employees", r"compensation of employees|wage bill|^compensation$|^d1 cp"),
            NOMINAL_GDP,
        ),
        ("WIN YEN", "COE GDP", "COMP GDP"),
    ),
)
OUTPUT_GAP = (
    Recipe(
        "From potential output",
        "gap",
        "The log of actual over potential output, in per cent. Both must be in the same prices.",
        "100 * log({x} / {potential})",
        (_OUTPUT, Pick("potential", "Potential output", r"(?<!over )potential")),
        ("GDPC1 GDPPOT", "YER YET"),
    ),
    Recipe(
        "From actual over potential output",
        "gap",
        "The log of a ratio that is 1 when output is at its potential, in per cent.",
        "100 * log({ratio})",
        (Pick("ratio", "Actual over potential output", r"over potential"),),
        ("YGA",),
    ),
    Recipe(
        "Hodrick-Prescott filter",
        "gap",
        "The distance from a smooth trend." + _TWO_SIDED,
        "hp_gap{sides}({level}, {smoothing})",
        (_OUTPUT, _LEVEL, Typed("smoothing", "Smoothing", "{usual_smoothing}"), _SIDES),
        _KNOWN_OUTPUT,
        is_fallback=True,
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
        (_OUTPUT, _LEVEL, Typed("breaks", "Breaks", "{middle}")),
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
            Typed("low", "Shortest cycle", "{shortest}"),
            Typed("high", "Longest cycle", "{longest}"),
            _SIDES,
        ),
        _KNOWN_OUTPUT,
    ),
    Recipe(
        "Hamilton's regression",
        "gap",
        "The error of a forecast made some periods earlier from the series' own lags.",
        "hamilton_gap({level}, {horizon}, {lags})",
        (_OUTPUT, _LEVEL, Typed("horizon", "Horizon", "{two_years}"), Typed("lags", "Lags", "{year}")),
        _KNOWN_OUTPUT,
    ),
)
LABOUR_MARKET = (
    Recipe(
        "Unemployment gap, from a natural rate",
        "u_gap",
        "The distance of unemployment from its natural rate, in points. If it is positive when unemployment is high, "
        "expect a negative slope.",
        "{sign}",
        (
            _UNEMPLOYMENT,
            Pick("natural", "Natural rate", r"natural rate|noncyclical|nairu|^(nrou|u ?star)$"),
            _signed("{natural}"),
        ),
        ("UNRATE NROU", "UNRATE NROUST"),
    ),
    Recipe(
        "Unemployment gap, from its own trend",
        "u_gap",
        "Without a natural rate: unemployment less an average of its present and past values, whose weights fade.",
        "{sign}",
        (
            _UNEMPLOYMENT,
            Typed("half_life", "Periods in which the weights halve", "{longest}"),
            _signed("exponential_average({u}, {half_life})"),
        ),
        ("UNRATE", "URX"),
    ),
    Recipe(
        "Vacancies per unemployed, from the ratio",
        "tightness",
        "A series that holds the ratio already." + _TIGHT,
        "{scale}",
        (Pick("ratio", "Vacancies per unemployed", r"vacancies per|^v ?u$|^hwiuratio"), _tightness("{ratio}")),
    ),
    Recipe(
        "Vacancies per unemployed, from the two series",
        "tightness",
        "Both must be numbers of people in the same units, or both shares of the labour force." + _TIGHT,
        "{scale}",
        (
            Pick("vacancies", "Vacancies", r"job openings|vacanc(?!ies per)"),
            Pick("unemployed", "Unemployed", r"unemployment level|^(number of )?unemployed"),
            _tightness("{vacancies} / {unemployed}"),
        ),
        ("JTSJOL UNEMPLOY", "HWIx UNEMPLOY"),
    ),
)
SUPPLY_SHOCK = (
    Recipe(
        "Relative import prices",
        "imports",
        "Inflation of import prices less that of domestic prices.",
        "{growth}",
        (Pick("x", "Import prices", r"import.*(price|deflator)"), PRICES, growth("{x} / {prices}")),
        _over_domestic("IMPDEF", "PIMP", "IR", "MTD"),
    ),
    Recipe(
        "Relative energy prices",
        "energy",
        "Inflation of energy, oil or commodity prices less that of all prices.",
        "{growth}",
        (Pick("x", "Energy prices", r"^(?!.*\breal).*(energy|\boil|commodit)"), PRICES, growth("{x} / {prices}")),
        _over_domestic("CPIENGSL", "WTISPLC", "MCOILWTICO", "PPIACO", "COMPR"),
    ),
    Recipe(
        "Energy, from a real price",
        "energy",
        "The change in the log of a price that is already relative to other prices.",
        "{growth}",
        (Pick("x", "Real price of energy", r"real.*(energy|oil)|(energy|oil).*real|^oilpricex$"), growth("{x}")),
    ),
    Recipe(
        "Supply-chain pressure",
        "supply_chain",
        "An index that is 0 in normal times, such as the New York Fed's. Taking it as 0 before it begins keeps the "
        "earlier years in the sample.",
        "{early}",
        (
            Pick("x", "Index of supply-chain pressure", r"supply.chain|^gscpi$"),
            Choice(
                "early",
                "Before the index begins",
                {"Take it as 0": "if(step({x_start}), {x}, 0)", "Leave it missing": "{x}"},
            ),
        ),
    ),
)
