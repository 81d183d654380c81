"""The offer to interpolate, wherever a missing value is reported."""

from collections.abc import Sequence

from nkpc_engine.analysis.series_edits import with_gaps_filled
from nkpc_engine.data.interpolation import MissingValue, series_to_fill
from nkpc_engine.errors import WorkbenchError, some
from nkpc_gui.document import Document
from nkpc_gui.widgets.notice import Action


def filling(document: Document, names: Sequence[str]) -> Action | None:
    """For imported series with gaps."""
    text = f"Interpolate {some(names, 2)}"
    return Action(text, lambda: document.edit(text, with_gaps_filled(document.analysis, names))) if names else None


def cure_by_filling(document: Document, fault: WorkbenchError) -> Action | None:
    data = document.study.memo.peek(document.study.data_key)
    if not isinstance(fault, MissingValue) or data is None:
        return None
    if document.model and document.model.unit in data.units:
        data = data.of_unit(document.model.unit)
    return filling(document, series_to_fill(fault.formula, data, fault.row))
