"""Results in the units that readers meet: a rate of change per quarter or per month becomes an annual rate.

The JSON, baselines and the paths of scenarios keep the series' own units.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from nkpc_engine.analysis.implications import Implied, ResponsesAndCosts
from nkpc_engine.arrays import Array
from nkpc_engine.data.descriptions import shown
from nkpc_engine.implications.bands import Banded, Pieces, Ratio
from nkpc_engine.implications.causes import Causes
from nkpc_engine.implications.contributions import Contributions
from nkpc_engine.implications.forecasts import Forecasts
from nkpc_engine.implications.fundamental import Fundamental
from nkpc_engine.implications.responses import Responses


def factor(implied: Implied[Any], series: str | None = None) -> float:
    """By default, the subject's."""
    return shown(series or implied.model.roles.dependent, implied.model.system.data).factor


def shown_causes(implied: Implied[Causes]) -> Implied[Causes]:
    split = implied.result
    by = factor(implied, split.series)
    return replace(implied, result=replace(split, shown=_times(split.shown, by), actual=by * split.actual))


def shown_contributions(implied: Implied[Contributions]) -> Implied[Contributions]:
    split, by = implied.result, factor(implied)
    scaled = replace(split, actual=by * split.actual, values=by * split.values, change=_times(split.change, by))
    return replace(implied, result=scaled)


def shown_fundamental(implied: Implied[Fundamental]) -> Implied[Fundamental]:
    fitted, by = implied.result, factor(implied)
    scaled = replace(
        fitted,
        actual=by * fitted.actual,
        series=_times(fitted.series, by),
        without_driver=None if fitted.without_driver is None else by * fitted.without_driver,
        dynamic=by * fitted.dynamic,
        target=None if fitted.target is None else _times(fitted.target, by),
    )
    return replace(implied, result=scaled)


def shown_forecasts(implied: Implied[Forecasts]) -> Implied[Forecasts]:
    """Its history is that of the explained series alone, averaged as the forecasts are."""
    forecast = implied.result
    by = np.array([factor(implied, name) for name in implied.model.system.explained])[:, None]
    padded = np.pad(forecast.history[: len(by)], ((0, 0), (forecast.window - 1, 0)), constant_values=np.nan)
    scaled = replace(
        forecast,
        history=by * np.lib.stride_tricks.sliding_window_view(padded, forecast.window, axis=1).mean(axis=-1),
        baseline=_times(forecast.baseline, by),
        fan={level: by * ends for level, ends in forecast.fan.items()},
        bias=by[:, 0] * forecast.bias,
        scenarios=tuple(
            each._replace(forecast=_times(each.forecast, by), effect=_times(each.effect, by))
            for each in forecast.scenarios
        ),
    )
    return replace(implied, result=scaled)


def shown_responses(implied: Implied[ResponsesAndCosts]) -> Implied[ResponsesAndCosts]:
    """A shock of 1 is in the shown units too."""
    result, costs = implied.result.responses, implied.result.trade_offs
    if isinstance(result, Responses):
        of_shocks = np.array([factor(implied, name) for name in result.shocks])
        by = (np.array([factor(implied, name) for name in result.variables]) / of_shocks[:, None])[..., None]
        indirect = None if result.indirect is None else by[0, 0] * result.indirect
        result = replace(result, paths=_times(result.paths, by), indirect=indirect)
    if costs is not None:
        slope = factor(implied) / factor(implied, implied.model.roles.driver)
        sacrifice = {kind: _ratio_times(ratio, 1 / slope) for kind, ratio in costs.sacrifice.items()}
        costs = replace(costs, long_run=_ratio_times(costs.long_run, slope), sacrifice=sacrifice)
    return replace(implied, result=replace(implied.result, responses=result, trade_offs=costs))


def _times(banded: Banded, by: Array | float) -> Banded:
    return banded.map(lambda values: by * values)


def _ratio_times(ratio: Ratio, by: float) -> Ratio:
    def scaled(pieces: Pieces | None) -> Pieces | None:
        return pieces and tuple((by * low, by * high) for low, high in pieces)

    return ratio._replace(value=by * ratio.value, usual=scaled(ratio.usual), robust=scaled(ratio.robust))
