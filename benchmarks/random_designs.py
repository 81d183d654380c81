"""Random economies, and the models that a user might fit to them, in the families that strain a robust test."""

from collections.abc import Callable, Sequence

import numpy as np

from benchmarks.economies import VOLATILITIES, Curve, Experiment, Rule, Shocks
from nkpc_engine.model.spec import ModelSpec

Generator = np.random.Generator

HYBRID = "pi = c + gamma_b*pi(-1) + gamma_f*pi(+1) + lambda*s"
_PARAMETERS = ("c", "gamma_b", "gamma_f", "lambda")
_THEORY = dict.fromkeys(("gamma_f", "gamma_b", "rho"), (0.0, 1.0)) | dict.fromkeys(
    ("lambda", "beta", "gamma"), (0.0, np.inf)
)
_CALVO = {
    "phi": "theta + omega*(1 - theta*(1 - beta))",
    "gamma_f": "beta*theta/phi",
    "gamma_b": "omega/phi",
    "lambda": "(1 - omega)*(1 - theta)*(1 - beta*theta)/phi",
}


def model(equation: str, parameters: Sequence[str], series: Sequence[str], lags: int, first: int = 1) -> ModelSpec:
    instruments = ("1", *(f"{name}({-first} to {1 - first - lags})" for name in series))
    return ModelSpec("model", equation, tuple(parameters), instruments=instruments)


def hybrid(curve: Curve, lags: int, false: float, tested: Sequence[str] = ("gamma_f", "lambda")) -> Experiment:
    """The false hypothesis has another forward weight."""
    truth = {"gamma_f": curve.forward, "gamma_b": curve.backward, "lambda": curve.slope}
    spec = model(HYBRID, _PARAMETERS, ["pi", "s", *(f"x{index}" for index in range(curve.others))], lags)
    return Experiment(curve, spec, {name: truth[name] for name in tested}, {"gamma_f": false})


def summing_to_one(experiment: Experiment) -> Experiment:
    equation = HYBRID.replace("gamma_b", "(1 - gamma_f)")
    return experiment._replace(model=experiment.model.replace(equation=equation, parameters=("c", "gamma_f", "lambda")))


def with_survey(experiment: Experiment) -> Experiment:
    return experiment._replace(model=experiment.model.replace(equation=HYBRID.replace("pi(+1)", "survey")))


def policy_rule(rule: Rule, lags: int, false: float) -> Experiment:
    spec = model(f"r = c + rho*r(-1) + a*pi(+{rule.lead}) + b*gap", ("c", "rho", "a", "b"), ("r", "pi", "gap"), lags)
    return Experiment(rule, spec, {"a": rule.response, "b": 0.1}, {"a": false})


def _shocks(rng: Generator, most: int = 240) -> Shocks:
    volatility = VOLATILITIES[rng.integers(len(VOLATILITIES))] if rng.random() < 0.6 else "constant"
    return Shocks(int(rng.integers(60, most + 1)), volatility)


def _curve(rng: Generator) -> Curve:
    forward, first, second = rng.uniform(0.1, 0.99), rng.uniform(0.5, 0.95), rng.uniform(-0.2, 0.6)
    driver = (first + second, -first * second)
    if rng.random() < 0.3:  # a cycle
        modulus = rng.uniform(0.6, 0.9)
        driver = (2 * modulus * np.cos(rng.uniform(0.2, 0.8)), -(modulus**2))
    backward, slope = (1 - forward) * rng.uniform(0.5, 1), np.exp(rng.uniform(np.log(0.01), np.log(0.3)))
    sizes = rng.uniform(0.1, 0.5), rng.uniform(0.1, 0.6)
    return Curve(_shocks(rng), forward, backward, slope, driver, sizes, correlation=rng.uniform(-0.6, 0.6))


def _hybrid(rng: Generator, curve: Curve | None = None, tested: Sequence[str] = ("gamma_f", "lambda")) -> Experiment:
    curve = curve or _curve(rng)
    return hybrid(curve, int(rng.integers(2, 5)), curve.forward + (0.4 if curve.forward < 0.5 else -0.4), tested)


def _one_parameter(rng: Generator) -> Experiment:
    experiment = _hybrid(rng, tested=["gamma_f" if rng.random() < 0.5 else "lambda"])
    return experiment if "gamma_f" in experiment.truth else experiment._replace(false={"lambda": 0.0})


def _all_tested(rng: Generator, curve: Curve | None = None) -> Experiment:
    return _hybrid(rng, curve, ("gamma_f", "gamma_b", "lambda"))


def _sum_to_one(rng: Generator, curve: Curve | None = None) -> Experiment:
    """Inflation has a unit root wherever γ_f is below a half."""
    curve = curve or _curve(rng)
    return summing_to_one(_hybrid(rng, curve._replace(backward=1 - curve.forward)))


def _deep(rng: Generator, curve: Curve | None = None) -> Experiment:
    omega, theta, beta = rng.uniform(0.05, 0.8), rng.uniform(0.5, 0.9), rng.uniform(0.9, 0.999)
    phi = theta + omega * (1 - theta * (1 - beta))
    slope = (1 - omega) * (1 - theta) * (1 - beta * theta) / phi
    curve = (curve or _curve(rng))._replace(forward=beta * theta / phi, backward=omega / phi, slope=slope)
    spec = _hybrid(rng, curve).model.replace(parameters=("c", "omega", "theta", "beta"), derived=_CALVO)
    return Experiment(curve, spec, {"omega": omega, "theta": theta, "beta": beta}, {"theta": theta - 0.3})


def _unit_root(rng: Generator) -> Experiment:
    """In the driving variable, and so in inflation."""
    second = rng.uniform(-0.2, 0.6)
    return (_hybrid, _all_tested)[rng.integers(2)](rng, _curve(rng)._replace(driver=(1 + second, -second)))


def _year_on_year(rng: Generator) -> Experiment:
    """The curve holds for four-quarter averages, with an MA(4) error, if the instruments start at lag 4."""
    experiment = _all_tested(rng)
    equation = HYBRID.replace("pi", "pi4").replace("*s", "*s4")
    series = ("pi4", "s4") if rng.random() < 0.5 else ("pi", "s")
    return experiment._replace(model=model(equation, _PARAMETERS, series, int(rng.integers(2, 5)), first=4))


def _survey(rng: Generator) -> Experiment:
    """The survey's autocorrelated measurement error enters the equation's error, so its own lags are no instruments."""
    return with_survey(_hybrid(rng, _curve(rng)._replace(survey_error=(rng.uniform(1, 4), rng.uniform(0.2, 0.8)))))


def _rule(rng: Generator, most_periods: int) -> Rule:
    smoothing = rng.uniform(0.5, 0.92)
    response = (1 - smoothing) * rng.uniform(1, 2.5)
    rule = Rule(_shocks(rng, most_periods), int(rng.choice([2, 3, 4, 4])), smoothing, response, rng.uniform(0.6, 0.95))
    return rule._replace(size=rng.uniform(0.15, 0.6))


def _long_lead(rng: Generator) -> Experiment:
    rule = _rule(rng, 120)
    return policy_rule(rule, int(rng.integers(2, 5)), 0.4 * rule.response)


def _smoothed_rule(rng: Generator, rule: Rule | None = None) -> Experiment:
    """One of the long-run responses or the smoothing is tested, with the others concentrated out."""
    rule = rule or _rule(rng, 200)
    equation = f"r = rho*r(-1) + (1 - rho)*(c + beta*pi(+{rule.lead}) + gamma*gap)"
    spec = model(equation, ("c", "beta", "gamma", "rho"), ("r", "pi", "gap"), int(rng.integers(2, 6)))
    spec = spec.replace(bounds={"rho": (0, 0.999)})
    if rng.random() < 0.3:
        return Experiment(rule, spec, {"rho": rule.smoothing}, {"rho": abs(rule.smoothing - 0.3)})
    beta = rule.response / (1 - rule.smoothing)
    return Experiment(rule, spec, {"beta": beta}, {"beta": 0.4 * beta})


def _any_one(rng: Generator, curve: Curve) -> Experiment:
    """One slope is tested."""
    name = str(rng.choice(["gamma_f", "gamma_b", "lambda"]))
    experiment = _hybrid(rng, curve, [name])
    truth = experiment.truth[name]
    false = 0.0 if name == "lambda" and truth > 0 else truth + (0.4 if truth < 0.5 else -0.4)
    return experiment._replace(false={name: false})


def _monthly(rng: Generator) -> Experiment:
    lead = int(rng.choice([6, 12, 12]))
    curve = _curve(rng)
    curve = curve._replace(shocks=curve.shocks._replace(periods=int(rng.integers(200, 701))), lead=lead)
    experiment = _any_one(rng, curve) if rng.random() < 0.5 else _hybrid(rng, curve)
    instruments = ("1", f"pi(-1 to -{rng.choice([4, 12, 12])})", "s(-1 to -4)")
    spec = experiment.model.replace(equation=HYBRID.replace("+1", f"+{lead}"), instruments=instruments)
    return experiment._replace(model=spec)


def _wider_survey(rng: Generator) -> Experiment:
    """With a further endogenous regressor, whose coefficient is zero."""
    curve = _curve(rng)._replace(others=1, survey_error=(rng.uniform(1, 4), rng.uniform(0.2, 0.8)))
    experiment = with_survey(_any_one(rng, curve))
    spec = experiment.model
    return experiment._replace(model=spec.replace(equation=f"{spec.equation} + k*x0", parameters=(*_PARAMETERS, "k")))


def _shock_instruments(rng: Generator) -> Experiment:
    """The cost-push error is AR(1), and the only instruments are Almon sums of the shock to the driving variable."""
    curve = _curve(rng)._replace(correlation=0.0, cost_persistence=rng.choice([0.0, 0.5, 0.8, 0.8, 0.9]))
    experiment = (_all_tested, _all_tested, _sum_to_one)[rng.integers(3)](rng, curve)
    instruments = ("1", *(f"shock{power}" for power in range(rng.integers(3, 5))))
    return experiment._replace(model=experiment.model.replace(instruments=instruments))


def _purely_forward(rng: Generator) -> Experiment:
    experiment = _hybrid(rng, _curve(rng)._replace(backward=0.0))
    equation = HYBRID.replace(" + gamma_b*pi(-1)", "")
    return experiment._replace(model=experiment.model.replace(equation=equation, parameters=("c", "gamma_f", "lambda")))


def _on_the_edge(rng: Generator) -> Experiment:
    """One or two parameters lie on an end of theory's range, in which the untested ones are held."""
    if rng.random() < 0.2:
        return _smoothed_rule(rng, _rule(rng, 200)._replace(gap_response=0.0))._replace(within=_THEORY)
    curve = _curve(rng)._replace(others=int(rng.choice([0, 0, 4])))
    if rng.random() < 0.5:  # a bound binds most where the instruments are strong
        curve = curve._replace(slope=rng.uniform(0.15, 0.3), driver=(1.3, -0.6), sizes=(0.15, 0.5))
    edges = (
        curve._replace(backward=0.0),
        curve._replace(forward=1.0, backward=0.0),
        curve._replace(forward=0.0, backward=curve.forward),
        curve._replace(slope=0.0),
    )
    return _any_one(rng, edges[rng.integers(len(edges))])._replace(within=_THEORY)


def _many(rng: Generator) -> Experiment:
    """In half of them, one of the further series helps to forecast."""
    curve = _curve(rng)._replace(others=int(rng.integers(2, 7)), leading=rng.integers(2) * rng.uniform(0.2, 0.6))
    return (_hybrid, _hybrid, _sum_to_one, _deep)[rng.integers(4)](rng, curve)


FAMILIES: dict[str, Callable[[Generator], Experiment]] = {
    "γ_b free": _hybrid,
    "one parameter": _one_parameter,
    "γ_b tested": _all_tested,
    "γ_f + γ_b = 1": _sum_to_one,
    "deep parameters": _deep,
    "unit roots": _unit_root,
    "year-on-year": _year_on_year,
    "surveys": _survey,
    "long leads": _long_lead,
    "many instruments": _many,
    "purely forward": _purely_forward,
    "shocks as instruments": _shock_instruments,
    "smoothed rules": _smoothed_rule,
    "monthly, lead 6 or 12": _monthly,
    "surveys, 3 endogenous": _wider_survey,
    "edge of theory's range": _on_the_edge,
}
