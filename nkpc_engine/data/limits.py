"""How large a data file may be. Each limit is far above real use, and is checked before the memory is taken."""

from nkpc_engine.errors import InputError

MEGABYTE = 1_000_000
MAX_FILE_BYTES = 100 * MEGABYTE
MAX_UNPACKED_BYTES = 400 * MEGABYTE
MAX_CELLS = 10_000_000

_ADVICE = "Save the series and years that you need to a smaller file."


def check_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(f"The file is larger than the limit of {MAX_FILE_BYTES // MEGABYTE} MB. {_ADVICE}")


def check_unpacked(size: int, limit: int) -> None:
    if size > limit:
        raise InputError(f"The file unpacks to more than the limit of {limit // MEGABYTE} MB. {_ADVICE}")


def check_cells(count: int) -> None:
    if count > MAX_CELLS:
        raise InputError(f"The data span {count:,} cells, and the limit is {MAX_CELLS:,}. {_ADVICE}")
