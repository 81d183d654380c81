"""Builds the application in dist/nkpc-workbench, and this system's archive or installer beside it."""

import argparse
import os
import platform
import runpy
import shutil
import sys
from pathlib import Path

from environment import ROOT, create, install, is_usable, program, run
from system_packages import provide_qt_libraries

HERE, WORK, DIST = ROOT / "packaging", ROOT / "build", ROOT / "dist"
APPLICATION = DIST / "nkpc-workbench"
VERSION = runpy.run_path(str(ROOT / "nkpc_engine" / "version.py"))["__version__"]
LARGEST_MB = 400


def freeze(reuse: bool) -> None:
    # An environment of its own: PyInstaller would sweep in whatever else is installed.
    environment = WORK / "environment"
    os.environ.pop("PYTHONPATH", None)  # the checkout would hide the installed package, which alone holds its resources
    if not (reuse and is_usable(environment)):
        create(environment)
    install(environment, ".[freeze]")
    python = program(environment, "python")
    run(python, HERE / "notices.py", WORK / "THIRD-PARTY-NOTICES.txt", cwd=WORK)
    options = ("--noconfirm", "--clean", "--log-level", "WARN", "--distpath", DIST, "--workpath", WORK / "pyinstaller")
    run(program(environment, "pyinstaller"), *options, HERE / "nkpc.spec", cwd=WORK)
    shutil.copy(WORK / "THIRD-PARTY-NOTICES.txt", APPLICATION)
    if sys.platform == "linux":
        (APPLICATION / "nkpc").symlink_to("nkpc-gui")
        strip_symbols(APPLICATION / "_internal")


def strip_symbols(folder: Path) -> None:
    """Not PyInstaller's own option: stripping the OpenBLAS in numpy's and scipy's wheels corrupts it."""
    packages = ("scipy", "numpy", "typst", "matplotlib", "kiwisolver", "fontTools", "PIL")
    patterns = ("libpython*", "python3*/lib-dynload/*.so", *(f"{package}/**/*.so" for package in packages))
    run("strip", "--strip-unneeded", *(path for pattern in patterns for path in folder.glob(pattern)))


def size_mb(folder: Path) -> float:
    return sum(path.lstat().st_size for path in folder.rglob("*") if not path.is_dir()) / 1e6


def package() -> None:
    stem = DIST / f"nkpc-workbench-{VERSION}-{platform.system().lower()}-{platform.machine().lower()}"
    if sys.platform == "darwin":
        bundle = DIST / "NKPC Workbench.app"
        run("hdiutil", "create", "-volname", "NKPC Workbench", "-srcfolder", bundle, "-ov", f"{stem}.dmg")
    elif sys.platform == "win32":
        shutil.make_archive(str(stem), "zip", DIST, APPLICATION.name)  # runs wherever it is unpacked
        compiler = shutil.which("iscc") or shutil.which("iscc", path=r"C:\Program Files (x86)\Inno Setup 6")
        if compiler is None:
            print("Inno Setup 6 is not installed, so there is a zip but no installer.")
        else:
            run(compiler, f"/DVersion={VERSION}", f"/F{stem.name}-setup", HERE / "windows" / "installer.iss")
    else:
        shutil.copytree(HERE / "linux", APPLICATION, dirs_exist_ok=True)
        shutil.copy(ROOT / "resources" / "icons" / "nkpc.svg", APPLICATION / "nkpc-workbench.svg")
        shutil.make_archive(str(stem), "gztar", DIST, APPLICATION.name)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reuse", action="store_true", help="keep the last build's environment; not for a release")
    options = parser.parse_args()
    if not provide_qt_libraries():
        return 1
    freeze(options.reuse)
    size = size_mb(APPLICATION)
    print(f"Built {APPLICATION.relative_to(ROOT)}: {size:.0f} MB unpacked.", flush=True)
    if size >= LARGEST_MB:
        sys.exit(f"That is over the limit of {LARGEST_MB} MB. Look for a library that was swept in.")
    package()
    return 0


if __name__ == "__main__":
    sys.exit(main())
