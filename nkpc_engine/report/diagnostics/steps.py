"""The words on a next step's button."""

from nkpc_engine.diagnostics.remedies import Remedy, Step
from nkpc_engine.errors import listing

_LONGEST_NAMED = 22  # letters, for the words to fit on a button
_TEXTS = {
    Step.CHOOSE_INSTRUMENTS: "Choose instruments",
    Step.RESPECIFY: "Change the specification",
    Step.SEE_ESTIMATION: "See why there is no estimate",
    Step.SEE_SET: "See a robust confidence set",
    Step.SEE_OWN_SET: "See the robust set",
    Step.CONFIRM_WITH_SET: "Confirm with a robust set",
    Step.SEE_STRUCTURE: "See what the model allows",
    Step.SEE_VALIDITY: "See the J tests",
    Step.SEE_ROOTS: "See the roots",
    Step.SEE_RESIDUALS: "See the residual tests",
    Step.SEE_INFLUENCE: "Find influential periods",
    Step.TEST_UNIT_ROOTS: "Test for unit roots",
    Step.TRY_ENCOMPASSING: "Try a rival's variables",
    Step.COMPARE_FIT: "Compare with a random walk",
    Step.LOOK_AT_BREAK: "Look at the break",
    Step.USE_RECOMMENDED_TEST: "Use the recommended test",
    Step.SPLIT_SAMPLE: "Split the sample at a date",
    Step.LEAVE_OUT_LOWER_BOUND: "Leave the lower bound out",
    Step.SEE_UNITS: "See each unit's slope",
    Step.SEE_WITHOUT_UNITS: "Leave each unit out",
    Step.SEE_SCATTER: "See the scatter",
    Step.ADD_MEAN_GROUP: "Add the mean group estimate",
    Step.ADD_TIME_EFFECTS: "Add time effects",
    Step.USE_FORWARD_DEVIATIONS: "Use forward deviations",
    Step.OPEN_UNIT: "Open the unit as a model",
    Step.POOL_UNITS: "Pool it with the other units",
    Step.IMPORT_PANEL: "Try a panel of regions or countries",
    Step.USE_HAC: "Use HAC standard errors",
    Step.USE_GMM: "Estimate by GMM",
    Step.ADD_MODEL: "Add as a model",
}


def step_text(remedy: Remedy) -> str:
    terms = remedy.terms
    match remedy.step:
        case Step.MOVE_INSTRUMENTS if len(terms) < 3 and len(listing(terms)) <= _LONGEST_NAMED:
            return f"Move {listing(terms)} into the equation"
        case Step.MOVE_INSTRUMENTS:
            moved = f"{len(terms)} instruments" if len(terms) > 1 else "one instrument"
            return f"Move {moved} into the equation"
        case Step.FEWER_INSTRUMENTS:
            return f"Add a model with {len(terms)} instruments"
        case Step.ANOTHER_LAG:
            return f"Add a model with {terms[0]}"
        case Step.LEAVE_OUT:
            return f"Leave {remedy.periods[0]} out" if len(remedy.periods) == 1 else "Leave them out"
    return _TEXTS[remedy.step]
