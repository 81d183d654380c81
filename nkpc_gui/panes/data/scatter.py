"""One series against another."""

from collections.abc import Sequence

from PySide6.QtWidgets import QWidget

from nkpc_engine.data.dataset import Dataset
from nkpc_engine.report.figures.data import scatter_figure
from nkpc_gui.views.plot import Plot
from nkpc_gui.widgets.arranging import shrinkable
from nkpc_gui.widgets.forms import Choice, column, label, link_button, row


class ScatterView(QWidget):
    """The axes follow the list's selection, and can be chosen here too."""

    def __init__(self) -> None:
        super().__init__()
        self._data: Dataset | None = None
        self._selected: Sequence[str] = ()
        self.plot = Plot("Scatter plot")
        self._up, self._across = (Choice(f"{axis} axis", lambda _: self._draw()) for axis in ("Vertical", "Horizontal"))
        axes = row(
            label("Plot"),
            (shrinkable(self._up), 1),
            label("against"),
            (shrinkable(self._across), 1),
            link_button("Swap", self._swap),
        )
        self.setLayout(column(axes, (self.plot, 1)))

    def show_series(self, data: Dataset, selected: Sequence[str], listed: Sequence[str]) -> None:
        """Against one series stands the first other of the list, where the built ones come first."""
        self._data = data
        for choice in (self._up, self._across):
            choice.set_options((name, name) for name in data.series)
        if selected != self._selected:
            is_first, self._selected = not self._selected, selected
            for choice, name in zip((self._up, self._across), selected, strict=False):
                choice.set_value(name)
            if self._across.value == self._up.value or (is_first and len(selected) == 1):
                others = (name for name in (*listed, *data.series) if name != self._up.value)
                self._across.set_value(next(others, self._up.value))
        self._draw()

    def _swap(self) -> None:
        up, across = self._up.value, self._across.value
        self._up.set_value(across)
        self._across.set_value(up)
        self._draw()

    def _draw(self) -> None:
        self.plot.setVisible(self._up.value is not None)
        if self._data and self._up.value and self._across.value:
            self.plot.show_figure(scatter_figure(self._data, self._across.value, self._up.value))
