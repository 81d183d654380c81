"""The name and the label of each column, from the rows above the data."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from nkpc_engine.data.cells import cell_text, words
from nkpc_engine.data.cells.numbers import is_number
from nkpc_engine.data.cells.stamps import parse_stamp
from nkpc_engine.data.layouts.body import is_empty
from nkpc_engine.data.layouts.labels import in_words
from nkpc_engine.data.layouts.spans import filled_rightwards, spanned_out, stacked_titles, without_translations
from nkpc_engine.data.layouts.table import COLUMN, TABLE, CellTable, column_letters
from nkpc_engine.data.layouts.timeline import HEADER_DEPTH
from nkpc_engine.data.rules import applies
from nkpc_engine.data.source import DataSource
from nkpc_engine.errors import InputError


@dataclass(frozen=True)
class Header:
    row: int | None
    titles: list[str]
    """One for each column of the table, empty if it has none."""
    labels: list[str]
    facets: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """What each row of a tall header says of each column, by the row's heading."""


def read_header(
    table: CellTable,
    body: Sequence[int],
    key_column: int | None,
    values: Sequence[int],
    source: DataSource,
) -> Header:
    """`body` are the rows of data, and `values` are the columns with numbers.

    Above the dates, in `key_column`, files say what each row of a tall header holds: 'Title', 'Series ID', 'Unit'.
    """
    width = len(table.columns)
    if source.header_row == 0:
        return Header(None, [""] * width, [""] * width)
    if (source.header_row or 0) > len(table.rows):
        raise InputError(f"The header cannot be row {source.header_row}: there are only {len(table.rows)} rows.")
    above = _Above(table, body[0], key_column, values)
    row = source.header_row - 1 if source.header_row else 0 if table.sheet.tidy else above.name_row()
    flags = [column - 1 for column in values]
    if row is None and key_column is not None and not {-1, key_column, *values} & {*flags}:
        # A name that is merged over a flag and a number is stored with the flag.
        row = _Above(table, body[0], key_column, flags).name_row()
        if row is not None and not table.turned and applies("flagged-names"):
            texts = above.texts(row)
            return Header(row, [texts[c - 1] if c in values else "" for c in range(width)], [""] * width)
        row = None
    if row is None:
        # Series in rows may have their names on the right.
        beyond = range(body[-1] + 1, len(table.rows) if table.turned else 0)
        named = (r for r in beyond if all(table.rows[r][c] != "" and not is_number(table.rows[r][c]) for c in values))
        return Header(None, next(map(above.texts, named), [""] * width), [""] * width)
    if not source.header_row and (lower := above.beside_date_words(row)) is not None and applies("names-beside-dates"):
        row = lower
    titles = above.texts(row)
    if len(values) == 1 and not source.header_row and words.header_key(titles[values[0]]) in words.VALUE_HEADERS:
        titles[values[0]] = above.stated(words.CODE_KEY.search, values[0]) or titles[values[0]]
    joined = above.told_apart(titles, row)
    if joined != titles and (rejoined := above.rejoined(row, joined)) and applies("wrapped-titles"):
        return Header(row, rejoined, above.descriptions() if table.turned else rejoined, above.facets())
    labels = [above.label(column, row, title) for column, title in enumerate(joined)]
    if table.turned:
        labels = [full or label for full, label in zip(above.descriptions(), labels, strict=True)]
    elif joined != titles:
        labels = [label if label not in title else "" for title, label in zip(joined, labels, strict=True)]
    facets = above.facets() if table.turned or joined != titles else above.titles_of_blocks(row, titles)
    return Header(row, joined, labels, facets)


class _Above:
    """The rows above the data."""

    def __init__(self, table: CellTable, first: int, key_column: int | None, values: Sequence[int]) -> None:
        self._table, self._key_column, self._values = table, key_column, values
        # Where blanks separate the columns, they have also cut the notes into words.
        self._is_prose = table.sheet.text is not None and table.sheet.text.separator == " "
        self._rows = [row for row in range(max(0, first - HEADER_DEPTH), first) if not is_empty(table, row)]
        self._keys = {
            row: "" if key_column is None else words.header_key(table.rows[row][key_column]) for row in self._rows
        }
        self._worded = [row for row in self._rows if self._is_worded(row)]
        # The header proper is the last unbroken run of rows that has words over the series.
        start = self._worded[-1] if self._worded else first
        while start - 1 in self._keys:
            start -= 1
        self._block = [row for row in self._worded if row >= start]

    def texts(self, row: int) -> list[str]:
        return [" ".join(cell_text(cell).split()) for cell in self._table.rows[row]]

    def _is_worded(self, row: int) -> bool:
        filled = [cell for column in self._values[:50] if (cell := self._table.rows[row][column]) != ""]
        is_header = self._keys[row] in words.DATE_HEADERS
        return bool(filled) and (is_header or sum(map(is_number, filled)) <= len(filled) / 2)

    def _distinct(self, row: int) -> int:
        return len({self._table.rows[row][column] for column in self._values} - {""})

    def name_row(self) -> int | None:
        most = max(map(self._distinct, self._worded), default=0)
        full = [row for row in self._worded if self._distinct(row) > most / 2]
        beside_date = [row for row in full if self._keys[row] in words.TIME_HEADERS]
        coded = [row for row in full if words.CODE_KEY.search(self._keys[row])]
        if beside_date or coded:
            return beside_date[-1] if beside_date else max(coded, key=self._distinct)
        near = [row for row in self._block if row in full] or full
        plain = [row for row in near if not words.NOTE_KEY.match(self._keys[row])] or near

        def merit(row: int) -> tuple[int, bool]:
            return self._distinct(row), not any(" " in str(self._table.rows[row][column]) for column in self._values)

        # Among equals the top row wins, unless it may be a title that was cut into words.
        return max(plain[::-1] if self._is_prose else plain, key=merit, default=None)

    def beside_date_words(self, chosen: int) -> int | None:
        """The row just over the data, if it heads the dates with words such as 'Date changed' and `chosen` does not."""
        row = max(self._worded, default=chosen)
        if row == chosen or row != self._rows[-1] or self._distinct(row) < self._distinct(chosen):
            return None
        is_named = words.DATE_WORD.search(self._keys.get(chosen, "")) or words.CODE_KEY.search(
            self._keys.get(chosen, "")
        )
        is_note = words.NOTE_KEY.match(self._keys[row]) or parse_stamp(self._table.rows[row][self._values[0]])
        is_dates = words.DATE_WORD.search(self._keys[row]) and self._keys.get(chosen) not in words.TIME_HEADERS
        return row if is_dates and not is_named and not is_note else None

    def told_apart(self, titles: list[str], row: int) -> list[str]:
        """Where names repeat or are blank, add the other rows of the header. A merged cell spans to its right."""
        for other in sorted(self._block, key=lambda other: (abs(other - row), other)):
            count = len({titles[column] for column in self._values} - {""})
            if count == len(self._values):
                break
            if other == row:
                continue
            upper, lower = (self.texts(other), titles) if other < row else (titles, self.texts(other))
            joined, spanning = list(titles), ""
            for column in self._values:
                spanning = upper[column] or spanning
                joined[column] = f"{spanning} {lower[column]}".strip()
            if len({joined[column] for column in self._values} - {""}) > count:
                titles = joined
        return titles

    def _over_series(self, rows: Sequence[int]) -> list[list[str]]:
        return [[texts[column] for column in self._values] for texts in map(self.texts, rows)]

    def _in_place(self, texts: Sequence[str]) -> list[str]:
        by_column = dict(zip(self._values, texts, strict=True))
        return [by_column.get(column, "") for column in range(len(self._table.columns))]

    def rejoined(self, name_row: int, spanned: Sequence[str]) -> list[str] | None:
        """Better titles, if those that were `spanned` took words from a neighbour or say it all in two languages."""
        rows = sorted({name_row, *(row for row in self._block if not words.NOTE_KEY.match(self._keys[row]))})
        titles = self._in_place(stacked_titles(self._over_series(rows)))
        said = self._in_place([" ".join(lines) for lines in zip(*self._over_series(self._block or rows), strict=True)])
        is_translated = without_translations(self._over_series(rows)) != self._over_series(rows)
        has_spilled = any(set(spanned[c].split()) - {*titles[c].split(), *said[c].split()} for c in self._values)
        return titles if not self._is_prose and (is_translated or has_spilled) else None

    def descriptions(self) -> list[str]:
        """For series in rows: what their columns of words say, and what the notes on top say of them all."""
        rows = self._worded
        said = [(self._keys[row], texts) for row, texts in zip(rows, spanned_out(self._over_series(rows)), strict=True)]
        said += [(key, [text] * len(self._values)) for key, text in self._notes_on_top()]
        return self._in_place(in_words(said, len(self._values)))

    def _notes_on_top(self) -> Iterator[tuple[str, str]]:
        for cells in self._table.columns[: self._key_column or 0] if self._table.turned else ():
            filled = [cell_text(cell) for cell in cells[:HEADER_DEPTH] if cell != ""]
            if len(filled) == 2 and words.SUBJECT_KEY.search(words.header_key(filled[0])):
                yield filled[0], filled[1]

    def facets(self) -> dict[str, list[str]]:
        rows = self._worded if self._table.turned else self._block
        facets = {key: [text] * len(self._values) for key, text in self._notes_on_top()}
        over_series = self._over_series(rows)
        for row, texts in zip(rows, over_series, strict=True):
            if not (texts[0] or self._table.turned or self._key_column is None):  # it may stand over the dates
                texts[0] = self.texts(row)[self._key_column]
        for row, texts in zip(rows, spanned_out(over_series), strict=True):
            # Eurostat packs several into one cell, under a heading such as freq,unit,geo\TIME_PERIOD.
            headings, parts = self._heading(row).partition("\\")[0].split(","), [text.split(",") for text in texts]
            if len(headings) > 1 and all(len(each) == len(headings) for each in parts):
                facets |= {heading: [each[place] for each in parts] for place, heading in enumerate(headings)}
            else:
                facets[self._heading(row)] = texts
        return {heading: self._in_place(texts) for heading, texts in facets.items()}

    def titles_of_blocks(self, name_row: int, titles: list[str]) -> dict[str, list[str]]:
        """Where names repeat, tables may stand side by side, each with a title over its own column of dates."""
        if (
            len({titles[column] for column in self._values}) < len(self._values)
            and min(self._rows, default=name_row) < name_row
        ):
            over = self.texts(max(row for row in self._rows if row < name_row))
            return {COLUMN: titles, TABLE: filled_rightwards(over)}
        return {}

    def _heading(self, row: int) -> str:
        """It stands in line with the dates or, if those have a heading of their own, next to that."""
        column = self._key_column or 0
        for cell in self._table.rows[row][column : column + (1 if column + 1 in self._values else 2)]:
            if cell != "" and words.header_key(cell) not in words.TIME_HEADERS:
                return cell_text(cell)
        place = self._table.place(row, column)[0]
        return f"column {column_letters(place)}" if self._table.turned else f"row {place + 1}"

    def stated(self, is_key: Callable[[str], object], column: int) -> str:
        """What the notes say under a key, such as 'Series ID'."""
        if self._is_prose:
            return ""
        texts = (cell_text(self._table.rows[row][column]) for row in self._worded if is_key(self._keys[row]))
        return next(filter(None, texts), "")

    def label(self, column: int, name_row: int, title: str) -> str:
        if label := self._table.sheet.labels.get(title) or self.stated(words.TITLE_KEY.search, column):
            return label if self._table.sheet.tidy or not self._table.turned or label == title else f"{title}: {label}"
        if title in self._listed:
            return self._listed[title]
        said = {row: cell_text(self._table.rows[row][column]) for row in self._block if row != name_row}
        rows = [
            row
            for row, text in said.items()
            if (len(text) > len(title) or " " in text) and self._may_hold_titles(row) and not words.FOOTNOTE.match(text)
        ]
        # What tells the series apart is their own title, and what they share is their group's.
        return said[max(rows, key=lambda row: (self._distinct_texts[row], len(said[row])))] if rows else ""

    def _may_hold_titles(self, row: int) -> bool:
        key = self._keys[row]
        return not (words.NOTE_KEY.match(key) or words.FLAG_HEADER.search(key) or words.GROUP_KEY.search(key))

    @cached_property
    def _distinct_texts(self) -> dict[int, int]:
        """How many series each row tells apart, if it has words rather than dates."""
        rows = self._table.rows
        return {row: 0 if parse_stamp(rows[row][self._values[0]]) else self._distinct(row) for row in self._block}

    @cached_property
    def _listed(self) -> dict[str, str]:
        """Titles by name, from a table of them above the data."""
        if self._is_prose or self._table.turned or self._table.sheet.tidy:
            return {}
        pairs = (cells[:2] for cells in self._table.rows[: min(self._block, default=0)] if len(cells) > 1)
        return {cell_text(name): title for name, title in pairs if name != "" and isinstance(title, str) and title}
