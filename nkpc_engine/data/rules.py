"""The importer's optional steps, by name. All of them apply, unless the migration is rereading a format 1 file."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_restriction: ContextVar[tuple[Collection[str], set[str]]] = ContextVar("restriction")


def applies(rule: str) -> bool:
    """Whether to take a step that changes how a file is read. Ask last, once it is known to make a difference."""
    allowed, skipped = _restriction.get(([rule], set()))
    if rule not in allowed:
        skipped.add(rule)
    return rule in allowed


@contextmanager
def only(rules: Collection[str]) -> Iterator[set[str]]:
    """Read by these rules alone. The set gathers the others that would have applied."""
    skipped: set[str] = set()
    token = _restriction.set((rules, skipped))
    try:
        yield skipped
    finally:
        _restriction.reset(token)
