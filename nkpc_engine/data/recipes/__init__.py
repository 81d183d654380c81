"""The recipes for the usual series."""

from collections.abc import Sequence

from nkpc_engine.data.dataset import Dataset
from nkpc_engine.data.recipe import Recipe
from nkpc_engine.data.recipes import activity, general, prices, wages

RECIPES: dict[str, tuple[Recipe, ...]] = {
    "Inflation": prices.INFLATION,
    "Labour share": activity.LABOUR_SHARE,
    "Output gap": activity.OUTPUT_GAP,
    "Labour market": activity.LABOUR_MARKET,
    "Supply shock": (*activity.SUPPLY_SHOCK, wages.ENERGY_OVER_WAGES, wages.FOOD_OVER_WAGES, wages.SHORTAGES),
    "Wage growth": wages.WAGE_GROWTH,
    "Inflation gap": prices.INFLATION_GAP,
    "Interest rate": prices.INTEREST_RATE,
    "Survey expectations": prices.SURVEY_EXPECTATIONS,
    "Growth rate": (*general.GROWTH_RATE, wages.TREND_PRODUCTIVITY),
    "Dummy or trend": general.DUMMY,
    "Transformation": general.TRANSFORMATION,
    "Interpolation": general.INTERPOLATION,
}
"""The menu: each kind of series with its recipes."""


def fitting_recipe(kind: str, data: Dataset, preferred: Sequence[str] = ()) -> Recipe:
    """The first recipe of a kind whose inputs are all recognised in the data, or else the one that needs fewest."""
    recipes = tuple(recipe for title in preferred for recipe in RECIPES[kind] if recipe.title == title) or RECIPES[kind]
    if not recipes[0].known and not any(pick.pattern for pick in recipes[0].picks):
        return recipes[0]
    ready = (recipe for recipe in recipes if all(recipe.defaults(data).values()))
    return next(ready, min(recipes, key=lambda recipe: (len(recipe.picks), not recipe.is_fallback)))
