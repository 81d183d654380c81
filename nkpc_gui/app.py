"""The `nkpc-gui` command. Qt is imported late, so that worker processes and `--help` do not pay for it."""

import argparse
import multiprocessing
import os
import sys
import traceback
from collections.abc import Sequence
from pathlib import Path

from nkpc_engine.threads import use_one_thread
from nkpc_engine.version import NAME, __version__


def main(arguments: Sequence[str] | None = None) -> int:
    multiprocessing.freeze_support()
    use_one_thread()
    parser = argparse.ArgumentParser(prog="nkpc-gui", description=f"Open the window of {NAME}.")
    parser.add_argument("file", nargs="?", type=Path, help="a project, an analysis file or a data file")
    parser.add_argument("--smoke-test", type=Path, metavar="DIR", help="run an example and save a PNG of each pane")
    parser.add_argument("--version", action="version", version=f"{NAME} {__version__}")
    options = parser.parse_args(arguments)
    if not _has_display():
        if options.smoke_test is None:
            print("nkpc-gui: there is no display to open the window on. `nkpc run FILE` needs none.", file=sys.stderr)
            return 2
        os.environ["QT_QPA_PLATFORM"] = "offscreen"

    try:
        from nkpc_gui.launch import launch

        return launch(options.file, options.smoke_test)
    except Exception:
        if options.smoke_test is None:
            raise
        traceback.print_exc()  # the packaged Windows program would show it in a dialog, and wait
        return 1


def _has_display() -> bool:
    variables = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    return sys.platform in ("win32", "darwin") or any(os.environ.get(name) for name in variables)
