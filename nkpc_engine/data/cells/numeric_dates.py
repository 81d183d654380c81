"""Dates that are written as plain numbers: years, fractions of a year, packed digits and counts of days."""

from collections.abc import Callable, Sequence
from datetime import date
from itertools import pairwise

from nkpc_engine.data.cells.midnights import Clock, is_midnight_elsewhere
from nkpc_engine.data.cells.stamps import FIRST_YEAR, LAST_YEAR, Stamp

Stamps = Sequence[Stamp | None]
EXCEL_EPOCH = date(1899, 12, 30).toordinal()
EXCEL_1904_EPOCH = date(1904, 1, 1).toordinal()
MATLAB_EPOCH = -366
UNIX_EPOCH = date(1970, 1, 1).toordinal()


def are_excel_days(numbers: Sequence[float]) -> bool:
    """Whether they could be, from 1927 to 2064."""
    return all(number % 1 == 0 and 10_000 < number < 60_000 for number in numbers)


def excel_days(epoch: int) -> str:
    return "Excel's day numbers" if epoch == EXCEL_EPOCH else "Excel's day numbers, counted from 1904"


def from_ordinal(ordinal: float) -> Stamp | None:
    if not date(FIRST_YEAR, 1, 1).toordinal() <= ordinal <= date(LAST_YEAR, 1, 1).toordinal():
        return None
    day, (hour, minute) = date.fromordinal(int(ordinal)), divmod(round(ordinal % 1 * 1440), 60)
    clock = Clock(60 * hour + minute, is_utc=False) if hour < 24 and is_midnight_elsewhere(hour, minute, 0) else None
    return Stamp("day", day.year, day.month, day.day, clock=clock)


def _year(number: float) -> Stamp | None:
    return Stamp("year", int(number)) if number % 1 == 0 and FIRST_YEAR <= number <= LAST_YEAR else None


def _packed(scale: int, last: int, shift: int = 1) -> Callable[[float], Stamp | None]:
    """Reads 19901 and 199001 or, once shifted, 1990.1 and 1990.01."""

    def read(number: float) -> Stamp | None:
        whole = round(number * shift)
        year, within = divmod(whole, scale)
        fits = abs(number * shift - whole) < 0.02 and _year(year) and 1 <= within <= last
        return Stamp("pair", year, within, padded=last == 12) if fits else None

    return read


def _fraction(per_year: int, offset: float) -> Callable[[float], Stamp | None]:
    """Reads 1990.25 as the period that starts there or, with an offset of a half, is centred there."""

    def read(number: float) -> Stamp | None:
        whole = round(number * per_year - offset)
        year, within = divmod(whole, per_year)
        fits = abs(number - (whole + offset) / per_year) < 0.006 and _year(year)
        return Stamp("quarter" if per_year == 4 else "month", year, within + 1) if fits else None

    return read


def _packed_day(number: float) -> Stamp | None:
    year, rest = divmod(int(number), 10_000)
    month, day = divmod(rest, 100)
    return Stamp("day", year, month, day) if _year(year) and 1 <= month <= 12 and 1 <= day <= 31 else None


_FRACTIONS = "Dates are fractions of a year: .00 is the first period, and .25 starts the second quarter."
_SPELLINGS: tuple[tuple[Callable[[float], Stamp | None], str], ...] = (
    (_year, ""),
    (_packed(10, 4, shift=10), ""),
    (_fraction(4, 0), _FRACTIONS),
    (_packed(100, 12, shift=100), ""),
    (_fraction(12, 0), _FRACTIONS),
    (_fraction(4, 0.5), ""),
    (_fraction(12, 0.5), ""),
    (_packed(10, 4), ""),
    (_packed(100, 12), ""),
    (_packed_day, ""),
)
_DAY_COUNTS: tuple[tuple[str, int, int, float, float], ...] = (
    # name, day zero, units in a day, smallest and largest count
    ("MATLAB's day numbers", MATLAB_EPOCH, 1, 600_000, 800_000),
    ("seconds since 1970", UNIX_EPOCH, 86_400, -4e9, 4e9),
    ("milliseconds since 1970", UNIX_EPOCH, 86_400_000, -4e12, 4e12),
)


def settle_numbers(stamps: Stamps, named: bool, excel_epoch: int, notes: list[str]) -> Stamps:
    numbers = {stamp.number for stamp in stamps if stamp and stamp.kind == "number"}
    if not numbers:
        return stamps
    spelled = {stamp for stamp in stamps if stamp and stamp.kind != "number"}
    if len(spelled) > len(numbers) or (spelled and all(map(_year, numbers))):
        read = {number: _year(number) for number in numbers}
    else:
        read = _read_numbers(numbers, named, excel_epoch, notes)
    return [read.get(stamp.number) if stamp and stamp.kind == "number" else stamp for stamp in stamps]


def _read_numbers(numbers: set[float], named: bool, excel_epoch: int, notes: list[str]) -> dict[float, Stamp | None]:
    """The first spelling that explains the most numbers. A few strays are allowed, and reported by the layout."""
    best: dict[float, Stamp | None] = {}
    remark = ""
    for spelling, note in _SPELLINGS if max(map(abs, numbers)) < 1e15 else ():
        read: dict[float, Stamp | None] = {number: stamp for number in numbers if (stamp := spelling(number))}
        if len(read) > len(best):
            best, remark = read, note
        if len(best) == len(numbers):
            break
    if len(best) >= 0.8 * len(numbers):
        if remark:
            notes.append(remark)
        return best
    for name, epoch, per_day, low, high in ((excel_days(excel_epoch), excel_epoch, 1, 1, 80_000), *_DAY_COUNTS):
        if low <= min(numbers) and max(numbers) <= high and (per_day == 1 or all(n % 900 == 0 for n in numbers)):
            days = {n: epoch + int(n // per_day) for n in numbers}
            trading_days = len(days) > 30 and all(day % 7 not in (6, 0) for day in days.values())
            if per_day > 1 and not trading_days:  # local midnight is not midnight in Greenwich
                days = {n: epoch + round(n / per_day) for n in numbers}
            if len(set(days.values())) == len(days) and _are_dates(list(days.values()), named):
                notes.append(f"The dates were read as {name}.")
                return {number: from_ordinal(day + (number % 1 if per_day == 1 else 0)) for number, day in days.items()}
    return {}


def _are_dates(ordinals: list[int], named: bool) -> bool:
    """Counts of days are believed if they all open or close a month, or if a named column steps like a calendar."""
    if len(ordinals) > 2 and all(1 in (date.fromordinal(day).day, date.fromordinal(day + 1).day) for day in ordinals):
        return True
    steps = [b - a for a, b in pairwise(sorted(ordinals))]
    regular = max(sum(abs(step - usual) <= 3 for step in steps) for usual in (1, 7, 30, 91, 365))
    return named and min(ordinals) > date(1920, 1, 1).toordinal() and regular >= 0.8 * max(len(steps), 1)
