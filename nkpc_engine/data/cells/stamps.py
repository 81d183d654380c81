"""What one cell says about a date. Whatever it leaves open, the whole column settles (see `dates`)."""

import math
import re
import unicodedata
from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from typing import Literal, NamedTuple

from nkpc_engine.data.cells import Cell, words
from nkpc_engine.data.cells.midnights import Clock, is_midnight_elsewhere
from nkpc_engine.data.rules import applies

FIRST_YEAR, LAST_YEAR = 1200, 2300

Kind = Literal["year", "quarter", "month", "day", "pair", "triple", "number"]


class Stamp(NamedTuple):
    """A date as far as its own cell tells.

    A "pair" is a year and a quarter or month (1990:1). A "triple" is three numbers in unknown order (3/1/59), held
    in `year`, `within` and `day` as they were written. A "number" may be 1990.25, 199001 or a count of days.
    """

    kind: Kind
    year: int | None = None
    """Below 100 if written with two digits, and None if the cell gives only a quarter or month."""
    within: int = 0
    day: int = 0
    number: float = 0.0
    padded: bool = False
    """A pair was written like 1990-01, as months usually are."""
    clock: Clock | None = None
    """A time of day that may be midnight in another time zone."""


_NUMBER = re.compile(r"-?\d{1,15}(?:[.,]\d+(?:[eE][-+]?\d\d?)?)?")
_CLOCK = re.compile(
    r"(?<=\d)[t ]+(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)? ?(?P<half>[ap]m)? ?"
    r"(?:(?P<utc>z|utc|gmt|[-+]00:?(?:00)?)|(?P<offset>[-+]\d\d:?(?:\d\d)?))?$"
)
# Quarters as China and Japan write them: 第四季度, 第4四半期 and 10-12月期.
_EASTERN_QUARTER = re.compile(r"第?([一二三四])季度?|第([1-4一二三四])四半期|(1|4|7|10)月?[-~〜～](?:3|6|9|12)月期")
_EASTERN_NUMERALS = str.maketrans("一二三四", "1234")
_REMARK = re.compile(r"\s*(?:\[[^\]]*\]|\((?:[a-z]+|\d)\)|(?<=\s)\d\)|\*+)$")
_WEEK = re.compile(r"(\d{4})[- ]?w(\d\d)")
# 1990.1/4 in Korea, and 1990/ 1- 3. in Japan, where the next quarters go without their year.
_FOURTH = re.compile(r"(\d{4})[. ] ?([1-4])/4")
_MONTH_SPAN = re.compile(r"(?:(\d{4})/ ?)?(1|4|7|10)- ?(3|6|9|12)\.")
_DAY_SPAN = re.compile(r"(\d{4})-(\d\d)-01(?: - | to |/)\1-(\d\d)-(?:2[89]|3[01])")
_GLOSS = re.compile(r"\([a-z]+ ?(?:-|to) ?[a-z]+\)")
_TOKEN = re.compile(r"\d+|[^\W\d_]+")
_PUNCTUATION = re.compile(r"[\w\s\-–/.,:'’()°]+")


def parse_stamp(cell: Cell) -> Stamp | None:
    """None if the cell cannot be a date."""
    if not isinstance(cell, str):
        return Stamp("number", number=cell) if math.isfinite(cell) else None
    if not cell or len(cell) > 40:
        return None
    if _NUMBER.fullmatch(cell):
        # 01.1990 is a month and a year, while 1.1990 is more likely a number.
        if re.fullmatch(r"(0[1-9]|1[0-2])\.(19|20)\d\d", cell):
            return Stamp("pair", int(cell[3:]), int(cell[:2]), padded=True)
        return Stamp("number", number=float(cell.replace(",", ".")))
    if not cell.isascii() and (eastern := _EASTERN_QUARTER.search(cell)) and applies("eastern-quarters"):
        quarter = int(eastern[3]) // 3 + 1 if eastern[3] else (eastern[1] or eastern[2]).translate(_EASTERN_NUMERALS)
        return _parse_text(cell.replace(eastern[0], f" Q{quarter}"))
    return _parse_text(cell)


def packed_triple(number: float) -> Stamp | None:
    """11469 or 1141969, which is 1/14/69 written without its strokes."""
    if number % 1 or not 10_000 < number < 32_000_000:
        return None
    rest, last = divmod(int(number), 100 if number < 1_000_000 else 10_000)
    return Stamp("triple", rest // 100, rest % 100, last) if last < 100 or FIRST_YEAR <= last <= LAST_YEAR else None


def parse_stamps(cells: Sequence[Cell]) -> list[Stamp | None]:
    """A column's stamps, with the spellings that only a whole column shows to be months."""
    known = {cell: parse_stamp(cell) for cell in set(cells)}
    texts = [cell for cell in known if isinstance(cell, str) and len(cell) <= 7]
    # Where 1990.1 and 1990.10 both occur, they are January and October.
    if any(re.fullmatch(r"\d{4}\.1", text) and f"{text}0" in known for text in texts):
        known |= {text: _from_digits(text.split(".")) for text in texts if re.fullmatch(r"\d{4}\.\d\d?", text)}
    # In 01/90 the year is the part that goes past 31, so that it cannot be a day.
    short = {text: (int(text[3:]), int(text[:2])) for text in texts if re.fullmatch(r"\d\d[-/]\d\d", text)}
    if short and max(short.values())[0] > 31 and all(1 <= month <= 12 for _, month in short.values()):
        known |= {text: Stamp("month", year, month) for text, (year, month) in short.items()}
    return [known[cell] for cell in cells]


@lru_cache(maxsize=8192)
def _parse_text(cell: str) -> Stamp | None:
    text = words.folded(unicodedata.normalize("NFKC", cell.rstrip("¹²³⁴⁵⁶⁷⁸⁹⁾")))
    text = _REMARK.sub("", _GLOSS.sub("", text))
    if (time := _CLOCK.search(text)) is None:
        return _parse_date(text)
    stamp, hour, minute = _parse_date(text[: time.start()]), int(time["hour"]), int(time["minute"])
    if time["half"]:
        hour = hour % 12 + (12 if time["half"] == "pm" else 0)
    if stamp and not time["offset"] and is_midnight_elsewhere(hour, minute, int(time["second"] or 0)):
        return stamp._replace(clock=Clock(60 * hour + minute, bool(time["utc"])))
    return stamp


def _parse_date(text: str) -> Stamp | None:
    if not _PUNCTUATION.fullmatch(text):
        return None
    if week := _WEEK.fullmatch(text):
        return _thursday(int(week[1]), int(week[2]))
    if fourth := _FOURTH.fullmatch(text):
        return Stamp("quarter", int(fourth[1]), int(fourth[2]))
    if span := _MONTH_SPAN.fullmatch(text) or _DAY_SPAN.fullmatch(text):
        return _from_span(span[1], int(span[2]), int(span[3]))
    tokens = [words.ORDINALS.get(token, token) for token in _TOKEN.findall(text) if token not in words.FILLER_WORDS]
    digits = [token for token in tokens if token.isdecimal()]
    letters = [token for token in tokens if not token.isdecimal()]
    if not letters:
        return _from_digits(digits)
    months = [words.MONTHS[word] for word in letters if word in words.MONTHS]
    if len(months) == 1 and all(w in words.MONTHS or w in ("mon", "qtr", "quarter") for w in letters):
        return _from_month_name(months[0], digits)
    if len(months) == len(letters) == 2 and len(digits) <= 1 and all(map(_is_year, digits)):  # Jan-Mar 1990
        return _from_span(digits[0] if digits else None, *months)
    return _from_marker(tokens, letters, digits)


def _from_span(digits: str | None, first: int, last: int) -> Stamp | None:
    """The period that runs from one month to another."""
    year = int(digits) if digits else None
    if last in (3, 6, 9, 12) and first == last - 2:
        return Stamp("quarter", year, last // 3)
    if (first, last) == (1, 12):
        return Stamp("year", year)
    return Stamp("month", year, first) if first == last and 1 <= first <= 12 else None


def _thursday(year: int, week: int) -> Stamp | None:
    """The day that decides which month an ISO week belongs to."""
    try:
        day = date.fromisocalendar(year, week, 4)
    except ValueError:
        return None
    return Stamp("day", day.year, day.month, day.day)


def _is_year(digits: str) -> bool:
    return len(digits) == 4 and FIRST_YEAR <= int(digits) <= LAST_YEAR


def _from_digits(digits: list[str]) -> Stamp | None:
    lengths = [len(token) for token in digits]
    numbers = [int(token) for token in digits]
    if len(digits) == 1 and _is_year(digits[0]):
        return Stamp("year", numbers[0])
    if len(digits) == 2:
        for year, within in (digits, digits[::-1]):
            if _is_year(year) and len(within) <= 2 and 1 <= int(within) <= 12:
                return Stamp("pair", int(year), int(within), padded=len(within) == 2)
        if _is_year(digits[0]) and numbers[1] in (numbers[0] + 1, (numbers[0] + 1) % 100):
            return Stamp("year", numbers[0])  # 1990/91
        if lengths == [2, 1] and 1 <= numbers[1] <= 4:
            return Stamp("pair", numbers[0], numbers[1])
    if len(digits) == 3 and lengths[1] <= 2:
        if _is_year(digits[0]) and lengths[2] <= 2:
            return Stamp("day", numbers[0], numbers[1], numbers[2])
        if lengths[0] <= 2 and (lengths[2] == 2 or _is_year(digits[2])):
            return Stamp("triple", numbers[0], numbers[1], numbers[2])
    return None


def _from_month_name(month: int, digits: list[str]) -> Stamp | None:
    if not digits:
        return Stamp("month", None, month)
    if len(digits) == 2 and _is_year(digits[0]):
        digits = digits[::-1]
    *day, year = digits
    if not (_is_year(year) or len(year) == 2) or len(day) > 1:
        return None
    return Stamp("day", int(year), month, int(day[0])) if day else Stamp("month", int(year), month)


def _from_marker(tokens: list[str], letters: list[str], digits: list[str]) -> Stamp | None:
    """1990Q1, 1er trimestre 1990, 1990:IV, 1990M01, or a bare Q1."""
    roman = [word for word in letters if word in words.ROMAN_QUARTERS]
    markers = [word for word in letters if word not in roman]
    if len(roman) > 1 or len(markers) > 1:
        return None
    marker = markers[0] if markers else "q"
    if marker in words.WHOLE_YEAR_WORDS and not roman:
        is_year = len(digits) > 0 and _is_year(digits[0]) and digits[1:] in ([], ["00"], ["1"])
        return Stamp("year", int(digits[0])) if is_year else None
    kind: Kind = "quarter" if marker in words.QUARTER_WORDS else "month"
    if kind == "month" and (marker not in words.MONTH_WORDS or roman):
        return None
    if roman:
        digits = [*digits, str(words.ROMAN_QUARTERS[roman[0]])]
    elif len(digits) == 3 and kind == "month":
        return _from_digits(digits)
    if len(digits) not in (1, 2) or (len(digits) == 2 and marker == tokens[-1] == "m"):
        return None
    year, within = digits if len(digits) == 2 else (None, digits[0])
    if year is not None and not _is_year(year) and (_is_year(within) or len(year) == 1 or tokens[0] == marker):
        year, within = within, year
    if year is not None and not (_is_year(year) or len(year) == 2):
        return None
    number, last = int(within), 4 if kind == "quarter" else 12
    if number == last + 1 and len(within) == 2:  # M13 and Q05 are the BLS's annual averages
        return Stamp("year", None if year is None else int(year))
    return Stamp(kind, None if year is None else int(year), number) if 1 <= number <= last else None
