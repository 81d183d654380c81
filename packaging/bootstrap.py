"""Sets up .venv and opens the window. With `test` it runs the tests, and with `setup` it only sets up."""

import argparse
import hashlib
import os
import subprocess
import sys

if sys.version_info < (3, 11):  # noqa: UP036 (the message is for older Pythons)
    sys.exit("NKPC Workbench needs Python 3.11 or later. This is Python " + sys.version.split()[0] + ".")

from environment import CONSTRAINTS, ROOT, create, install, is_usable, program
from system_packages import provide_qt_libraries

VENV = ROOT / ".venv"


def set_up(extras: list[str]) -> None:
    """Install only what is missing, so that later starts need no network."""
    recipe = (ROOT / "pyproject.toml").read_bytes() + CONSTRAINTS.read_bytes() + os.fsencode(ROOT)
    wanted, stamp = [hashlib.sha256(recipe).hexdigest(), *extras], VENV / "nkpc-installed.txt"
    if not is_usable(VENV):
        print("Making .venv", flush=True)
        create(VENV)
    installed = stamp.read_text().split() if stamp.exists() else []
    if not set(wanted) <= set(installed):
        print("Installing NKPC Workbench and its libraries. The first time takes a few minutes.", flush=True)
        install(VENV, "--editable", f".[{','.join(extras)}]" if extras else ".")
        stamp.write_text(" ".join({*wanted, *(installed if wanted[0] in installed else ())}))


def has_display() -> bool:
    return sys.platform in ("win32", "darwin") or bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("command", nargs="?", choices=("test", "setup"))
    parser.add_argument("more", nargs=argparse.REMAINDER, help="for test, pytest's options; for setup, extras")
    options = parser.parse_args()
    set_up({"test": ["test"], "setup": options.more}.get(options.command, []))
    has_qt, python = provide_qt_libraries(), str(program(VENV, "python"))
    if options.command is None and not has_display():
        print("There is no display, so the window cannot open. Here are the first example's results.\n", flush=True)
        example = min((ROOT / "resources" / "examples").glob("*.toml"))
        return subprocess.call([python, "-m", "nkpc_engine.cli", "run", str(example)])
    if not has_qt:
        return 1
    if options.command == "test":
        workers = str(min(os.cpu_count() or 1, 4))
        return subprocess.call([python, "-m", "pytest", "--numprocesses", workers, *options.more], cwd=ROOT)
    return 0 if options.command == "setup" else subprocess.call([python, str(ROOT / "main.py")])


if __name__ == "__main__":
    sys.exit(main())
