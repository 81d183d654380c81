"""The `nkpc` command."""

import argparse
import io
import json
import multiprocessing
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from nkpc_engine.blas import use_one_thread
from nkpc_engine.errors import InputError, WorkbenchError
from nkpc_engine.progress import Progress, silent
from nkpc_engine.version import __version__

SUCCESS, NOT_ESTIMATED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130


def main(arguments: Sequence[str] | None = None) -> int:
    multiprocessing.freeze_support()
    use_one_thread()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")  # a pipe on Windows would choke on π
    options = _parser().parse_args(arguments)
    try:
        status: int = options.command(options)
        sys.stdout.flush()
    except WorkbenchError as error:
        print(f"nkpc: {error}", file=sys.stderr)
        return BAD_INPUT if isinstance(error, InputError) else NOT_ESTIMATED
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:  # as in `nkpc run FILE | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return SUCCESS
    return status


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="nkpc", description="Estimate and test forward-looking equations.")
    parser.add_argument("--version", action="version", version=f"NKPC Workbench {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, command, subject, purpose in (
        ("run", _run, "FILE", "compute an analysis file or a project"),
        ("inspect", _inspect, "DATAFILE", "show how a data file is read"),
    ):
        sub = commands.add_parser(name, help=purpose, description=purpose)
        sub.add_argument("file", type=Path, metavar=subject)
        sub.add_argument("--json", action="store_true", help="print JSON in place of tables")
        sub.set_defaults(command=command)
    return parser


def _run(options: argparse.Namespace) -> int:
    from nkpc_engine.analysis.opening import open_study
    from nkpc_engine.analysis.run import run_study
    from nkpc_engine.report.results import results_json, results_tables
    from nkpc_engine.report.terminal import tables_text

    with _terminal_progress() as progress:
        results = run_study(open_study(options.file), progress)
    print(_json(results_json(results)) if options.json else tables_text(results_tables(results)))
    return SUCCESS if results.complete else NOT_ESTIMATED


def _inspect(options: argparse.Namespace) -> int:
    from nkpc_engine.report.inspection import inspect_file, inspection_json, inspection_text

    data = inspect_file(options.file)
    print(_json(inspection_json(data)) if options.json else inspection_text(data))
    return SUCCESS


def _json(tree: object) -> str:
    return json.dumps(tree, indent=2, allow_nan=False)


@contextmanager
def _terminal_progress() -> Iterator[Progress]:
    if not sys.stderr.isatty():
        yield silent
        return
    shown = -1

    def show(done: float) -> None:
        nonlocal shown
        if int(100 * done) > shown:
            shown = int(100 * done)
            print(f"\rComputing {shown:3d}%", end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        print("\r" + " " * 14 + "\r", end="", file=sys.stderr, flush=True)


if __name__ == "__main__":
    sys.exit(main())
