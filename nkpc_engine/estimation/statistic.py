"""The outcome of a test: a statistic, or the reason why there is none."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Statistic:
    statistic: float
    df: int | tuple[int, int] | None = None
    """A pair for an F test."""
    p_value: float | None = None


@dataclass(frozen=True)
class NotApplicable:
    reason: str


Outcome = Statistic | NotApplicable

LEVEL = 0.05


def rejects(outcome: Outcome | None, level: float = LEVEL) -> bool:
    return isinstance(outcome, Statistic) and outcome.p_value is not None and outcome.p_value < level


def chi_squared(statistic: float, df: int) -> Statistic:
    from scipy.special import chdtrc

    return Statistic(float(statistic), int(df), float(chdtrc(df, max(statistic, 0.0))))


def f_test(statistic: float, numerator: int, denominator: int) -> Statistic:
    from scipy.special import fdtrc

    p_value = float(fdtrc(numerator, denominator, max(statistic, 0.0)))
    return Statistic(float(statistic), (int(numerator), int(denominator)), p_value)
