"""How a set of deep or of three parameters is shown: which pair, and what becomes of a third."""

from itertools import combinations

import numpy as np
from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QSlider, QWidget

from nkpc_engine.analysis.set_pictures import SetPicture
from nkpc_engine.arrays import Array
from nkpc_engine.formulas.typeset import symbol_text
from nkpc_gui.panes.sets.entries import Entries
from nkpc_gui.widgets.arranging import letters
from nkpc_gui.widgets.forms import STRETCH, label, panel, row
from nkpc_gui.widgets.symbols import SymbolChoice


class Slicer(QWidget):
    def __init__(self, entries: Entries) -> None:
        super().__init__()
        self._entries = entries
        self._third = ""
        self._values: Array = np.zeros(1)
        self._best = 0.0
        self._pair = SymbolChoice("Parameters on the axes", self._choose_pair)
        self._mode = SymbolChoice("Third parameter", self._choose_mode)
        self._sliders = QSlider(Qt.Orientation.Horizontal), QSlider(Qt.Orientation.Horizontal)
        for slider, name in zip(self._sliders, ("Slice, or start of range", "End of range"), strict=True):
            slider.setAccessibleName(name)
            slider.valueChanged.connect(self._slide)
        self._shown = label()
        self._shown.setMinimumWidth(letters(self, 12))
        self._third_part = panel(row(self._mode, *((slider, 20) for slider in self._sliders), self._shown, STRETCH))
        self.setLayout(row(label("Show"), self._pair, (self._third_part, 100), STRETCH))

    def show_picture(self, picture: SetPicture) -> None:
        entry, grid, plotted = picture.result.spec, picture.grids[0], picture.surfaces[0].names
        derived = [name for name in grid.test.hypothesis.derived if name != "phi"]  # φ is only a denominator
        current = picture.in_view[0].names
        pairs: list[tuple[str, ...]] = [*combinations(grid.names, 2), *combinations(derived, 2)]
        pairs = list(dict.fromkeys(current if set(pair) == set(current) else pair for pair in (*pairs, current)))
        self._pair.set_options((pair, " and ".join(map(symbol_text, pair))) for pair in pairs)
        self._pair.set_value(current)
        hidden = [name for name in grid.names if name not in plotted]
        self.setVisible(len(plotted) == 2 and len(pairs) > 1)
        self._third_part.setVisible(bool(hidden))
        if not hidden:
            return
        self._third, symbol = hidden[0], symbol_text(hidden[0])
        self._best = picture.result.sets[0].best.values[self._third]
        ends = entry.within.get(self._third)
        modes = {"all": f"over all {symbol}", "slice": f"at one {symbol}", "range": f"over a range of {symbol}"}
        self._mode.set_options(modes.items())
        self._mode.set_value("all" if ends is None else "slice" if ends[0] == ends[1] else "range")
        if not any(slider.isSliderDown() for slider in self._sliders):
            self._values = np.sort(grid.axes[grid.names.index(self._third)])
            for slider, value in zip(self._sliders, ends or self._values[[0, -1]], strict=True):
                with QSignalBlocker(slider):
                    slider.setRange(0, len(self._values) - 1)
                    slider.setValue(int(np.abs(self._values - value).argmin()))
        self._sliders[0].setVisible(ends is not None)
        self._sliders[1].setVisible(self._mode.value == "range")
        self._shown.setText(" to ".join(f"{end:.3g}" for end in dict.fromkeys(ends or ())))

    def _choose_pair(self, pair: tuple[str, ...]) -> None:
        within = {name: ends for name, ends in self._entries.current.within.items() if name not in pair}
        self._entries.change("Change the view", view=pair, within=within)

    def _choose_mode(self, mode: str) -> None:
        upper = self._values[(len(self._values) - 1) * 3 // 4], self._values[-1]
        self._store({"all": None, "slice": (self._best, self._best), "range": upper}[mode], None)

    def _slide(self) -> None:
        first, last = (slider.value() for slider in self._sliders)
        if self._mode.value == "slice":
            last = first
        elif first == last:
            return  # a range of no width would turn into a slice under the user's hand
        low, high = sorted(self._values[[first, last]])
        self._store((low, high), "slice")

    def _store(self, ends: tuple[float, float] | None, merge: str | None) -> None:
        within = {} if ends is None else {self._third: (float(f"{ends[0]:.10g}"), float(f"{ends[1]:.10g}"))}
        self._entries.change("Slice the set", merge, within=within)
