"""Drop-downs that list a dataset's series."""

from collections.abc import Iterable

from PySide6.QtWidgets import QComboBox

from nkpc_engine.data.dataset import Dataset
from nkpc_gui.widgets.forms import Choice

_LONGEST_LABEL = 48


def series_options(data: Dataset, first: Iterable[str] = ()) -> list[tuple[str, str]]:
    """Each series with its label: those in `first`, then the rest by name."""
    options = []
    for name in dict.fromkeys([*first, *sorted(data.series, key=str.casefold)]):
        label = data.series[name].label
        label = label if len(label) <= _LONGEST_LABEL else f"{label[:_LONGEST_LABEL]}…"
        options.append((name, f"{name}: {label}" if label else name))
    return options


def shrinkable(box: Choice) -> Choice:
    """Keeps a long entry from widening the pane."""
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.setMinimumContentsLength(12)
    return box
