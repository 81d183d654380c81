"""Installs what Linux lacks for Qt, or prints the one command that does."""

import ctypes
import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

_MANAGERS = {
    "apt-get": ["apt-get", "install", "-y", "--no-install-recommends"],
    "dnf": ["dnf", "install", "-y"],
    "pacman": ["pacman", "-S", "--needed", "--noconfirm"],
    "zypper": ["zypper", "--non-interactive", "install"],
}
# Each library, with its Debian and Arch packages. dnf and zypper find a package by the library's own name.
_LIBRARIES = {
    "libEGL.so.1": ("libegl1", "libglvnd"),
    "libGL.so.1": ("libgl1", "libglvnd"),
    "libX11-xcb.so.1": ("libx11-xcb1", "libx11"),
    "libdbus-1.so.3": ("libdbus-1-3", "dbus"),
    "libfontconfig.so.1": ("libfontconfig1", "fontconfig"),
    "libglib-2.0.so.0": ("libglib2.0-0", "glib2"),
    "libxcb-cursor.so.0": ("libxcb-cursor0", "xcb-util-cursor"),
    "libxcb-icccm.so.4": ("libxcb-icccm4", "xcb-util-wm"),
    "libxcb-image.so.0": ("libxcb-image0", "xcb-util-image"),
    "libxcb-keysyms.so.1": ("libxcb-keysyms1", "xcb-util-keysyms"),
    "libxcb-randr.so.0": ("libxcb-randr0", "libxcb"),
    "libxcb-render-util.so.0": ("libxcb-render-util0", "xcb-util-renderutil"),
    "libxcb-shape.so.0": ("libxcb-shape0", "libxcb"),
    "libxcb-sync.so.1": ("libxcb-sync1", "libxcb"),
    "libxcb-xfixes.so.0": ("libxcb-xfixes0", "libxcb"),
    "libxcb-xkb.so.1": ("libxcb-xkb1", "libxcb"),
    "libxkbcommon-x11.so.0": ("libxkbcommon-x11-0", "libxkbcommon-x11"),
    "libxkbcommon.so.0": ("libxkbcommon0", "libxkbcommon"),
}
_FONTS = {"apt-get": "fonts-dejavu-core", "dnf": "dejavu-sans-fonts", "pacman": "ttf-dejavu", "zypper": "dejavu-fonts"}


def provide_qt_libraries() -> bool:
    """Whether Qt has what it needs afterwards."""
    if sys.platform != "linux":
        return True
    missing, manager = [name for name in _LIBRARIES if not _loads(name)], _manager()
    if manager is None:
        if missing:
            print(f"Qt needs these libraries. Install them with your package manager: {' '.join(missing)}")
        return not missing
    packages = [package_of(name, manager) for name in missing]
    if not any(Path("/usr/share/fonts").rglob("*.[ot]t[fc]")):
        packages.append(_FONTS[manager])
    return not packages or _install(manager, list(dict.fromkeys(packages)), "Qt needs some system libraries")


def provide_venv() -> None:
    """Debian and Ubuntu ship Python without the part that makes environments."""
    if importlib.util.find_spec("ensurepip") is None and _manager() == "apt-get":
        package = f"python{sys.version_info.major}.{sys.version_info.minor}-venv"
        if not _install("apt-get", [package], "This Python cannot make a virtual environment"):
            sys.exit(1)


def provide_programs(packages: Mapping[str, str], need: str) -> bool:
    """Install the Debian packages of each program that is missing. Whether all are there afterwards."""
    missing = [program for program in packages if not shutil.which(program)]
    if missing and _manager() != "apt-get":
        print(f"{need}. Install them with your package manager: {' '.join(missing)}")
        return False
    return not missing or _install("apt-get", [name for each in missing for name in packages[each].split()], need)


def package_of(library: str, manager: str) -> str:
    debian, arch = _LIBRARIES[library]
    return {"apt-get": debian, "pacman": arch}.get(manager, f"{library}()(64bit)")


def _loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def _manager() -> str | None:
    return next((name for name in _MANAGERS if shutil.which(name)), None)


def _install(manager: str, packages: Sequence[str], need: str) -> bool:
    command = [*_MANAGERS[manager], *packages]
    refresh = [["apt-get", "update"]] if manager == "apt-get" else []
    prefix = _administrator()
    if prefix is not None:
        print(f"{need}. Installing {' '.join(packages)}", flush=True)
        quiet = {**os.environ, "DEBIAN_FRONTEND": "noninteractive"}
        # One stale repository fails the refresh, and the install may still work.
        statuses = [subprocess.call([*prefix, *step], env=quiet) for step in (*refresh, command)]
        if statuses[-1] == 0:
            return True
    line = " && ".join(shlex.join(["sudo", *step]) for step in (*refresh, command))
    print(f"{need}. Run this command, then start again:\n\n    {line}\n", flush=True)
    return False


def _administrator() -> list[str] | None:
    """What to put before a command to run it as root without a password, if that is possible."""
    if sys.platform != "win32" and os.geteuid() == 0:
        return []
    if shutil.which("sudo") and subprocess.run(["sudo", "-n", "true"], capture_output=True).returncode == 0:
        return ["sudo", "-n"]
    return None
