"""What the cells of a table say: numbers, dates and the words of headers."""

Cell = str | float
"""Text without blanks around it, or a number that the file stored as a number. An empty cell is ""."""


def cell_text(cell: Cell) -> str:
    """A cell as a spreadsheet shows it."""
    return cell if isinstance(cell, str) else f"{cell:.15g}"
