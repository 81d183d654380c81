"""Excluded periods as a user types and reads them."""

import re
from contextlib import suppress

from nkpc_engine.data.dataset import Dataset
from nkpc_engine.data.periods import Calendar
from nkpc_engine.errors import InputError
from nkpc_engine.model.building import idle_exclusions
from nkpc_engine.model.exclusion import Exclusion
from nkpc_engine.model.sample import parse_periods
from nkpc_engine.model.spec import ModelSpec

_YEARS = re.compile(r"(\d{4})(?:\s*(?:-|–|to|\s)\s*(\d{4}))?")


def typed_exclusion(text: str, before: Exclusion, calendar: Calendar) -> Exclusion:
    """The exclusion with just the periods of a text such as "2008Q4, 2020Q1 to 2020Q4". A year stands for all of it."""
    rows: set[int] = set()
    for piece in filter(None, map(str.strip, re.split(r"[,;]|\band\b", text))):
        if calendar.per_year > 1 and (years := _YEARS.fullmatch(piece)):
            piece = f"{years[1]}:1 {years[2] or years[1]}:{calendar.per_year}"
        named = parse_periods(piece, calendar)
        inside = range(max(named.start, 0), min(named.stop, calendar.length))
        if not inside:
            raise InputError(
                f"{range_text(named, calendar)} lies outside the data, which run from "
                f"{range_text(range(calendar.length), calendar)}, so there is nothing to leave out."
            )
        rows.update(inside)
    return before.replace(periods=()).adding(rows, calendar) if rows else Exclusion()


def exclusion_text(exclusion: Exclusion, calendar: Calendar) -> str:
    """The inverse of `typed_exclusion`. Periods that cannot be read stay as the file has them."""
    with suppress(InputError):
        return ", ".join(range_text(rows, calendar) for rows in exclusion.ranges(calendar))
    return ", ".join(exclusion.periods)


def range_text(rows: range, calendar: Calendar) -> str:
    first, last = calendar.label(rows[0]), calendar.label(rows[-1])
    return first if first == last else f"{first} to {last}"


def without_idle_exclusions(spec: ModelSpec, data: Dataset) -> ModelSpec:
    """The model less the excluded periods that its sample does not reach."""
    with suppress(InputError):
        idle = idle_exclusions(spec, data)
        kept = tuple(text for text in spec.exclude.periods if text not in idle)
        return spec.replace(exclude=spec.exclude.replace(periods=kept) if kept else Exclusion())
    return spec
