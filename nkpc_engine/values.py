"""The base of everything that is stored in an analysis file."""

from typing import Any, Self

import msgspec


class Value(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """An immutable setting. Its fields are the keys of the file; defaults are not written."""

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed."""
        return msgspec.structs.replace(self, **changes)
