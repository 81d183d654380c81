"""The import dialog's form: what was detected, with a way to override each guess."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from PySide6.QtWidgets import QFormLayout, QLineEdit, QWidget

from nkpc_engine.data.cells import cell_text
from nkpc_engine.data.cells.dates import ORDER_NAMES
from nkpc_engine.data.layouts.table import Detected, PanelOffer, column_letters
from nkpc_engine.data.observations import AGGREGATE_NAMES
from nkpc_engine.data.periods import FREQUENCY_NAMES
from nkpc_engine.data.source import ALL_SHEETS, LAYOUT_SETTINGS, DataSource
from nkpc_gui.widgets.arranging import shrinkable
from nkpc_gui.widgets.forms import Choice, Count, label, set_role, tooltip
from nkpc_gui.widgets.ticking import TickMenu

_MOST_COLUMNS = 100
_OPTIONS: dict[str, Mapping[Any, str]] = {
    "layout": {
        "columns": "Series in columns",
        "rows": "Series in rows",
        "stacked": "Stacked series",
        "grid": "Year grid",
    },
    "date_order": {order: name.capitalize() for order, name in ORDER_NAMES.items()},
    "frequency": {key: name.capitalize() for key, name in FREQUENCY_NAMES.items() if key},
    "repeats": {"first": "First row", "last": "Last row", "mean": "Mean", "sum": "Sum"},
    "in_force": {"end": "At the month's end", "mean": "Monthly average", "no": "Not a list of changes"},
    "missing_codes": {True: "Missing", False: "A true value"},
    "per_cent": {"shown": "3.5", "stored": "0.035"},
    "literal_dates": {False: "Adjusted", True: "As written"},
    "annual_columns": {False: "Left out", True: "Repeated"},
    "align": {"start": "Start together", "end": "End together"},
    "decimal": {".": "Point", ",": "Comma"},
    "separator": {",": "Comma", ";": "Semicolon", "\t": "Tab", " ": "Blanks", "|": "Bar"},
    "encoding": {
        "utf-8": "UTF-8",
        "utf-16": "UTF-16",
        "cp1252": "Western",
        "cp1250": "Central European",
        "cp1251": "Cyrillic",
        "cp1253": "Greek",
        "cp1254": "Turkish",
        "mac_roman": "Old Macintosh",
        "cp932": "Japanese",
        "gb18030": "Chinese",
        "cp949": "Korean",
    },
}
_RARE = {
    "missing_codes": "A far-off −999 is",
    "per_cent": "A cell of 3.5% is",
    "literal_dates": "Dates are",
    "annual_columns": "Annual figures are",
    "align": "Shorter vectors",
}
"""Settings that show only for a file that they concern."""
_ROW_TITLES = {"header_row": "Names in {}", "first_row": "First {}", "last_row": "Last {}"}


class ImportSettings(QWidget):
    """`on_change` gets the settings that the user changed, as keyword arguments."""

    def __init__(self, on_change: Callable[..., object]) -> None:
        super().__init__()
        self._change = on_change
        self._found = DataSource()
        self._panels: Mapping[str, PanelOffer] = {}
        self._form = QFormLayout(self)
        self._form.setContentsMargins(0, 0, 8, 0)
        self._form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self._fields: dict[str, Any] = {}
        self._add_choice("sheet", "Sheet", lambda sheet: on_change(sheet=sheet, layout=None, **LAYOUT_SETTINGS))
        self._add_choice("unit", "Panel, with units in", self._set_unit)
        self._fields["unit"].setToolTip(tooltip("What names the countries or regions, if the file has several."))
        self._add_choice("layout", "Layout", lambda layout: on_change(layout=layout, **LAYOUT_SETTINGS))
        for key, title in _ROW_TITLES.items():
            self._add(key, title.format("row"), Count(title.format("row"), 0, 10**7, partial(self._set, key)))
        self._add("stacked_by", "Series named in", TickMenu("Series named in", self._toggle_key))
        self._add_choice("date_columns", "Dates in", lambda columns: on_change(date_columns=columns, start=None))
        self._add_choice("date_part", "Quarter or month in", self._set_date_part)
        self._add_choice("date_order", "Order of a date")
        self._add_text("start", "Start", "such as 1990Q1", lambda text: on_change(start=text or None))
        self._add_choice("repeats", "Of several rows, take")
        self._fields["repeats"].setToolTip(tooltip("For a period that has several rows."))
        self._add_choice("in_force", "Rate in force")
        self._add_text("until", "In force until", "such as 2024-12", lambda text: on_change(until=text or None))
        self._fields["until"].setToolTip(tooltip("The month up to which the last rate of the list stayed in force."))
        self._add_choice("frequency", "Frequency")
        self._add_choice("aggregate", "Aggregate by")
        self._fields["aggregate"].set_options((how, name.capitalize()) for how, name in AGGREGATE_NAMES.items())
        self._fields["aggregate"].setToolTip(tooltip("How days or months become the periods of the analysis."))
        self._add_text("missing", "Missing values", "", self._set_missing)
        self._fields["missing"].setToolTip(
            tooltip("Further marks for a missing value, with semicolons between them, such as -999; n.v.")
        )
        for key, title in _RARE.items():
            self._add_choice(key, title)
        self._add_choice("decimal", "Decimal mark")
        self._add_choice("separator", "Separator", lambda mark: on_change(separator=mark, **LAYOUT_SETTINGS))
        self._add_choice("encoding", "Encoding")

    def _add(self, key: str, title: str, field: QWidget) -> None:
        self._fields[key] = field
        field.setAccessibleName(title)
        self._form.addRow(label(title), field)

    def _add_choice(self, key: str, title: str, on_pick: Callable[[Any], object] | None = None) -> None:
        self._add(key, title, shrinkable(Choice(title, on_pick or partial(self._set, key))))

    def _add_text(self, key: str, title: str, hint: str, on_edit: Callable[[str], object]) -> None:
        edit = QLineEdit(placeholderText=hint)
        edit.textEdited.connect(lambda text: on_edit(text.strip()))
        self._add(key, title, edit)

    def _set(self, key: str, value: object) -> None:
        self._change(**{key: value})

    def _set_unit(self, heading: str | None) -> None:
        if heading and heading in self._panels:
            self._change(**self._panels[heading].settings(heading))
        else:
            self._change(unit=heading, drop_units=(), **({"sheet": None} if self._found.sheet == ALL_SHEETS else {}))

    def _set_missing(self, text: str) -> None:
        self._change(missing=tuple(filter(None, map(str.strip, text.split(";")))))

    def _set_date_part(self, column: int | None) -> None:
        self._change(date_columns=(*(self._found.date_columns or ())[:1], *([column] if column else [])))

    def _toggle_key(self, column: int, _ticked: bool) -> None:
        self._change(stacked_by=tuple(sorted({*(self._found.stacked_by or ())} ^ {column})))

    def show_findings(self, source: DataSource, findings: Detected) -> None:
        read_as = self._found = findings.settings
        columns = _column_titles(findings)
        dated = (read_as.date_columns or ())[:1]
        options: dict[str, Mapping[Any, str]] = {
            **_OPTIONS,
            "sheet": {**{sheet.name: sheet.name for sheet in findings.sheets}, ALL_SHEETS: "All sheets"},
            "date_columns": dict([((), "No dates"), *(((column,), title) for column, title in columns.items())]),
        }
        for key, offered in options.items():
            chosen, detected = getattr(source, key), getattr(read_as, key)
            if key == "date_columns":
                chosen, detected = (value and value[:1] for value in (chosen, detected))
            automatic = (
                "Detect" if chosen is not None or detected is None else f"{offered.get(detected, detected)} (auto)"
            )
            unlisted = [] if chosen is None or chosen in offered else [(chosen, str(chosen))]
            self._fields[key].set_options([(None, automatic), *offered.items(), *unlisted])
            self._fields[key].set_value(chosen)
        self._panels = findings.panels
        panels: dict[str | None, str] = {
            None: "Not a panel",
            **{heading: offer.caption for heading, offer in findings.panels.items()},
        }
        panels.setdefault(source.unit, source.unit or "")
        self._fields["unit"].set_options(panels.items())
        self._fields["unit"].set_value(source.unit)
        self._fields["date_part"].set_options([(None, "The same place"), *columns.items()])
        self._fields["date_part"].set_value(next(iter((read_as.date_columns or ())[1:]), None))
        self._fields["aggregate"].set_value(source.aggregate)
        for key, title in _ROW_TITLES.items():
            self._fields[key].set_value(getattr(read_as, key) or 0)
            self._fields[key].setSpecialValueText(
                "None" if key == "header_row" and read_as.header_row == 0 else "Detect"
            )
            self._title(key).setText(title.format("column" if read_as.layout == "rows" else "row"))
        texts = {"start": source.start or "", "until": source.until or "", "missing": "; ".join(source.missing)}
        for key, text in texts.items():
            if not self._fields[key].hasFocus():
                self._fields[key].setText(text)
        marks = sorted(findings.marks)
        self._fields["missing"].setPlaceholderText(f"Found  {'  '.join(marks)}" if marks else "Empty cells")
        self._fields["stacked_by"].show_options(columns, read_as.stacked_by or ())

        is_text = findings.sheet is None or findings.sheet.text is not None
        hidden = {
            "sheet": len(findings.sheets) < 2 and source.sheet is None,
            "stacked_by": "stacked" not in (source.layout, read_as.layout) and not read_as.stacked_by,
            "unit": not (findings.panels or source.unit) or source.unit_name is not None,
            "date_part": not dated or read_as.layout == "grid",
            "date_order": read_as.date_order is None,
            "start": bool(dated) and not source.start,
            "repeats": read_as.repeats is None,
            "in_force": read_as.in_force is None,
            "until": read_as.in_force in (None, "no"),
            **{key: getattr(read_as, key) is None for key in _RARE},
            "separator": not is_text,
            "encoding": not is_text,
        }
        if findings.series and not findings.sheets:  # a project's stored series have been read for good
            hidden = {key: key != "aggregate" for key in self._fields}
        for key, field in self._fields.items():
            self._form.setRowVisible(field, not hidden.get(key, False))
            is_overridden = getattr(source, key, None) != getattr(DataSource(), key, None)
            set_role(self._title(key), "heading" if is_overridden else "")

    def _title(self, key: str) -> Any:
        return self._form.labelForField(self._fields[key])


def _column_titles(findings: Detected) -> dict[int, str]:
    """'A: date' for each column, or 'Row 5' where time runs across."""
    rows, read_as = findings.sheet.rows if findings.sheet else (), findings.settings
    if read_as.layout == "rows":
        return {number: f"Row {number}" for number in range(1, min(len(rows), _MOST_COLUMNS) + 1)}
    if not rows:
        return {}
    header = rows[read_as.header_row - 1] if 0 < (read_as.header_row or 0) <= len(rows) and read_as.header_row else None
    titles = {}
    for column in range(min(len(rows[0]), _MOST_COLUMNS)):
        name = cell_text(header[column])[:24] if header else ""
        titles[column + 1] = f"{column_letters(column)}: {name}" if name else f"Column {column_letters(column)}"
    return titles
