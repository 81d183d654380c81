"""The Confidence sets pane."""

from functools import partial
from math import prod

from PySide6.QtWidgets import QSizePolicy, QTabWidget

from nkpc_engine.analysis.meanings import testable
from nkpc_engine.analysis.set_pictures import SetPicture, explained_set, set_picture
from nkpc_engine.analysis.sets import LARGE_GRID, SetRequest
from nkpc_engine.atomic import write_file
from nkpc_engine.errors import InputError
from nkpc_engine.inference.grid import MAX_POINTS
from nkpc_engine.inference.registry import TESTS
from nkpc_engine.model.recommendation import USUAL_TEST, recommended_test
from nkpc_engine.report.figures.sets import set_figures
from nkpc_engine.report.inference.advice import SetRemedy, remedy, upgrade_offer, why_recommended
from nkpc_engine.report.inference.grid_csv import grid_csv
from nkpc_engine.report.inference.notes import cautions
from nkpc_engine.report.inference.tables import set_tables
from nkpc_engine.report.inference.words import ROUGH, filled_frame, finding, j_note, spurious_note
from nkpc_gui.document import Document
from nkpc_gui.exporting.writing import write_in_background
from nkpc_gui.files import dialogs
from nkpc_gui.jobs import JobRunner
from nkpc_gui.panes.base import Pane
from nkpc_gui.panes.sets.controls import Controls
from nkpc_gui.panes.sets.entries import Entries
from nkpc_gui.panes.sets.point_tests import PointTests, add_point_test
from nkpc_gui.panes.sets.set_plot import SetPlot
from nkpc_gui.panes.sets.slicer import Slicer
from nkpc_gui.views.table_view import TableView
from nkpc_gui.widgets.arranging import side_panel
from nkpc_gui.widgets.forms import column, label, link_button, panel, row
from nkpc_gui.widgets.notice import Action, Notice, Placeholder
from nkpc_gui.widgets.result_area import ResultArea


class SetsPane(Pane):
    def __init__(self, document: Document, jobs: JobRunner) -> None:
        super().__init__(document, jobs)
        self._entries = Entries(document)
        self._controls = Controls(self._entries, self._select)
        self._side = side_panel(self._controls)
        self.finding, self._cautions = Notice(), label(role="muted", wrap=True)
        self.offer, self.plot = Notice(), SetPlot()
        self.readout = label(role="muted", html=True)
        self.readout.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.readout.setFixedHeight(self.fontMetrics().height() * 3 // 2)  # a subscript must not move the plot
        self._slicer, self.summary = Slicer(self._entries), TableView("Summary of the set")
        self._export = link_button("Export grid…", self._export_grid, "Every point with its p-value, as CSV.")
        self.plot.hovered.connect(self.readout.setText)
        self.plot.moved.connect(lambda ranges: self._entries.move(ranges, merge="pan"))
        self.plot.fit_wanted.connect(self._entries.fit)
        self.plot.picked.connect(self._test_point)

        self.no_picture, self._insisted = Placeholder(), set[object]()
        self.no_picture.hide()
        below = row((self.readout, 1), self._export)
        picture = panel(
            column(
                self.finding,
                self.offer,
                self._slicer,
                (self.plot, 1),
                (self.no_picture, 1),
                below,
                self._cautions,
                spacing=4,
            )
        )
        self.area = ResultArea(jobs, "Computing the confidence set", picture, self._draw)
        self._summary_area = ResultArea(jobs, "Summarising the set", self.summary, self.summary.show_tables)
        self.points, self.tabs = PointTests(document, jobs), QTabWidget()
        self.tabs.setAccessibleName("Views of the set")
        self.tabs.addTab(panel(column(self.area, margin=6)), "Picture")
        self.tabs.addTab(self._summary_area, "Summary")
        self.tabs.addTab(self.points, "Test a point")
        self.tabs.currentChanged.connect(lambda _: self.refresh())
        self.setLayout(row(self._side, (self.tabs, 1), margin=10))

    def refresh(self) -> None:
        study, spec = self.document.study, self.document.model
        self._side.setVisible(spec is not None)
        self.tabs.tabBar().setVisible(spec is not None)
        self._export.setEnabled(self.area.result is not None)
        if self.area.lacks_model(self.document) or spec is None:
            self.tabs.setCurrentIndex(0)
            return
        try:
            entry, names = self._entries.current, testable(spec)
        except InputError as error:
            self._controls.setEnabled(False)
            for area in (self.area, self._summary_area):
                area.show_message("")
                area.show_error(error)
            return
        self._controls.setEnabled(self.tabs.currentWidget() is not self.points)
        self._controls.show_entry(entry, names, spec.robust_test or USUAL_TEST, spec.panel is not None)
        points = prod(count for _, _, count in entry.grid.values())
        costly = LARGE_GRID < points <= MAX_POINTS and not SetRequest(study, spec, entry).is_known()
        prompt = f"This grid has {points:,} points, so it is computed when you ask."
        key = study.key("set-picture", spec.replace(confidence_set=(entry,)))
        self.area.request(key, lambda job: set_picture(study, spec, entry, job, job.publish), costly, prompt=prompt)
        self._export.setEnabled(self.area.result is not None)
        if self.tabs.currentWidget() is self._summary_area:
            self._summary_area.request(
                key, lambda job: set_tables(spec.name, explained_set(study, spec, entry, job)), costly, prompt=prompt
            )

    def _select(self, name: str) -> None:
        self._entries.chosen = name
        self.refresh()

    def _draw(self, picture: SetPicture) -> None:
        result, figures = picture.result, set_figures(picture)
        spec, design, is_final = self.document.model, picture.design, picture is self.area.result
        offer, recommended = upgrade_offer(spec, design) if spec else "", recommended_test(design)
        self.offer.say(
            offer, "info", Action(f"Use {TESTS[recommended].title}", partial(self._entries.adopt, recommended))
        )
        # One button is enough: the upgrade changes this set too, if it has the model's test.
        step = None if offer and spec and result.spec.test == spec.robust_test else remedy(result, design)
        notes = [] if offer else [why_recommended(design)]
        is_drawn = not picture.fills_frame or self.area.key in self._insisted
        if picture.is_rough:
            self.finding.say(ROUGH)
        else:
            self.finding.say(
                *finding(result, is_drawn), Action(step.text, partial(self._apply, step)) if step else None
            )
            notes += [spurious_note(region, result.spec.level) for region in result.sets]
        notes += [j_note(result), *cautions(result.test), *picture.problems]
        self._cautions.setText(" ".join(filter(None, notes)))
        self._cautions.setVisible(any(notes))
        self._slicer.show_picture(picture)
        is_mapped = picture.in_view is not picture.surfaces
        self.plot.show_set(figures[is_mapped], picture.in_view, movable=not is_mapped)
        self._show_picture(is_drawn)
        self.no_picture.say(filled_frame(result), Action("Show the picture anyway", self._insist))
        self._controls.show_method(bool(result.test.hypothesis.nuisance))
        self._export.setEnabled(is_final)
        if is_final:
            self._controls.ranges.show_axes(picture.grids[0].extents)

    def _show_picture(self, shown: bool) -> None:
        self.no_picture.setVisible(not shown)
        self.plot.setVisible(shown)
        self.readout.setVisible(shown)
        self._export.setVisible(shown)

    def _insist(self) -> None:
        self._insisted.add(self.area.key)
        self._show_picture(True)

    def _apply(self, step: SetRemedy) -> None:
        if step.entry is None:
            self.document.go_to("specification")
        elif self.area.is_current(self.refresh):
            self._entries.put(step.text, step.entry)

    def _test_point(self, at: dict[str, float]) -> None:
        entry = self._entries.current
        sliced = {name: low for name, (low, high) in entry.within.items() if low == high and name in entry.names}
        add_point_test(self.document, at | sliced, entry.test, entry.method, order=entry.order)
        self.tabs.setCurrentWidget(self.points)

    def _export_grid(self) -> None:
        picture: SetPicture | None = self.area.result
        if picture is None:
            return
        entry = picture.result.spec
        if path := dialogs.choose_target(self, "Export the grid", entry.name, {".csv": "CSV"}):
            write_in_background(self, path, lambda job: write_file(path, grid_csv(picture.grids[0], entry.level, job)))
