"""Local midnights written in UTC. East of Greenwich they fall on the evening before, and so in the wrong period."""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

_NOON, _LATE_EVENING = 12 * 60, 21 * 60


class Clock(NamedTuple):
    minutes: int
    is_utc: bool


def is_midnight_elsewhere(hour: int, minute: int, second: int) -> bool:
    """Time zones reach 14 hours east of Greenwich, in steps of a quarter of an hour."""
    return hour >= 10 and minute % 15 == second == 0


def are_next_midnights(clocks: Mapping[int, Clock | None]) -> bool | None:
    """Whether the times of these days, by ordinal, are the midnights that begin the next days. None if in doubt."""
    times = {clock.minutes if clock else 0 for clock in clocks.values()}
    if times <= {0} or len(times) > 4:
        return False
    is_utc = all(clock.is_utc for clock in clocks.values() if clock)
    moved = [date.fromordinal(day + 1 if clock else day) for day, clock in clocks.items()]
    if all(day.day == 1 for day in moved):
        # Summer time gives them away. One fixed hour may as well be that of a figure for the period's last day.
        return True if len(times) > 1 or (is_utc and times != {_NOON}) else None
    weekends_before = sum(date.fromordinal(day).weekday() > 4 for day in clocks)
    weekends_after = sum(day.weekday() > 4 for day in moved)
    if len(moved) > 10 and weekends_after == 0 < weekends_before:
        return True
    return is_utc and min(times - {0}) >= _LATE_EVENING and not weekends_before == 0 < weekends_after
