"""Correcting values in the table of series, and taking corrections back."""

from functools import partial

from PySide6.QtWidgets import QMenu, QPushButton, QWidget

from nkpc_engine.analysis.series_edits import with_correction, without_correction
from nkpc_engine.data.corrections import entry, entry_text, typed_entry
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.data.loading import Origin, origins
from nkpc_engine.data.source import Correction, DataSource
from nkpc_engine.errors import InputError, WorkbenchError
from nkpc_gui.document import Document
from nkpc_gui.jobs import JobRunner
from nkpc_gui.widgets.forms import caption, column, label, row
from nkpc_gui.widgets.notice import Notice

_HINT = "Double-click an imported value to correct it. The correction is stored in the analysis, and not in your file."


class CorrectionBar(QWidget):
    def __init__(self, document: Document, jobs: JobRunner) -> None:
        super().__init__()
        self._document, self._jobs = document, jobs
        self.fault, self.menu, self._button = Notice(), QMenu(self), QPushButton()
        self._button.setAccessibleName("Corrections")
        self._button.setMenu(self.menu)
        self.setLayout(column(self.fault, row((label(_HINT, "muted", wrap=True), 1), self._button)))

    def refresh(self) -> None:
        self.fault.clear()
        self.menu.clear()
        for index, source in enumerate(self._document.analysis.data):
            for correction in source.corrections:
                name = (source.rename or {}).get(correction.series, correction.series)
                text = f"Take back {name} = {entry_text(correction.value)} in {correction.period}"
                if unit := correction.unit or source.unit_name:
                    text += f" for {unit}"
                self.menu.addAction(caption(text), partial(self._take_back, index, correction))
        self._button.setText(f"Corrections ({len(self.menu.actions())})")
        self._button.setVisible(not self.menu.isEmpty())

    def correct(self, data: Dataset, name: str, position: int, unit: str, text: str) -> None:
        try:
            value = typed_entry(text)
        except InputError as fault:
            self._refuse(fault)
            return
        study, period = self._document.study, data.calendar.label(position)
        values = data.series[name].values[data.units.index(unit)] if unit else data.series[name].values
        was = entry(data.corrected.get((name, position, unit), float(values[position])))

        def apply(suppliers: list[Origin]) -> None:
            analysis = self._document.analysis
            if _uncorrected(analysis.data) != _uncorrected(study.analysis.data):
                self._refuse(InputError(f"The sources changed meanwhile, so {name} was not corrected."))
                return
            if (origin := next((each for each in suppliers if unit in each.units), None)) is None:
                self._refuse(InputError(f"No file gives {name} for {unit}, so there is nothing to correct."))
                return
            correction = Correction(origin.name, period, value, was, origin.units[unit])
            corrected = with_correction(analysis, origin.source, correction)
            self._document.edit(f"Correct {name} in {period}", corrected)

        self._jobs.submit("Correcting", lambda _: origins(name, study.analysis.data, study.files), apply, self._refuse)

    def _take_back(self, index: int, correction: Correction) -> None:
        analysis = without_correction(self._document.analysis, index, correction)
        self._document.edit(f"Take back the correction in {correction.period}", analysis)

    def _refuse(self, fault: WorkbenchError) -> None:
        self.fault.say(str(fault), "error")


def _uncorrected(sources: tuple[DataSource, ...]) -> list[DataSource]:
    return [source.replace(corrections=()) for source in sources]
