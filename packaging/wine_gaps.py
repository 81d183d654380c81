"""Stands in for what Windows 10 has and Wine 8 lacks. Nothing here touches the product's own files."""

import shutil
import subprocess
import tempfile
import zipfile
from collections.abc import Iterable
from pathlib import Path

COMPILER = "x86_64-w64-mingw32-gcc"
# No prompts to install Mono, Gecko or a debugger, and our own colour-management library.
DLL_OVERRIDES = "mscoree,mshtml=;winedbg.exe=d;mscms=n"

_MATHS, _OUR_MATHS = "api-ms-win-crt-math-l1-1-0.dll", "nkpc-complex.dll"
_WHEELS_WITH_MATHS = ("numpy", "scipy", "statsmodels")
_TO_REAL = ("creal", "cimag", "cabs", "carg")
_TO_COMPLEX = ("csin", "ccos", "ctan", "csinh", "ccosh", "ctanh", "cexp", "clog", "csqrt", "catan", "cpow")
# Qt links to these for legacy text encodings and for the screen's colour profile, and copes when they answer nothing.
_UNANSWERED = {"icuuc.dll": "PySide6/Qt6Core.dll", "mscms.dll": "PySide6/plugins/platforms/qwindows.dll"}
# Rust's standard library draws its random numbers here.
_RANDOM = """
#include <windows.h>
#include <ntsecapi.h>
BOOL ProcessPrng(void *buffer, SIZE_T size) { return RtlGenRandom(buffer, size); }
"""
_FONTS = ("/usr/share/wine/fonts/tahoma*.ttf", "/usr/share/fonts/truetype/dejavu/DejaVuSans*.ttf")


def adapt_python(home: Path) -> None:
    """Python has older ways to name the system and to copy a file, which Wine does support."""
    (home / "DLLs" / "_wmi.pyd").unlink()
    source = home / "Lib" / "shutil.py"
    source.write_bytes(source.read_bytes().replace(b'hasattr(_winapi, "CopyFile2")', b"False"))
    for stale in home.glob("Lib/__pycache__/shutil.*"):
        stale.unlink()


def adapt_wheels(downloads: Path, wheels: Path, windows: Path) -> None:
    """Copy the wheels, and put in Wine's `windows` folder the libraries and fonts that they need."""
    shutil.rmtree(wheels, ignore_errors=True)
    wheels.mkdir()
    system, maths = windows / "system32", set()
    for wheel in downloads.glob("*.whl"):
        if wheel.name.split("-")[0] in _WHEELS_WITH_MATHS:
            maths |= _redirect_maths(wheel, wheels / wheel.name)
        else:
            shutil.copy(wheel, wheels)
    ours = _complex_functions()
    exports = [f"{name}=our_{name}" if name in ours else f"{name}=ucrtbase.{name}" for name in sorted(maths)]
    _compile(system / _OUR_MATHS, "#include <complex.h>\n" + "\n".join(ours.values()), exports)
    _compile(system / "bcryptprimitives.dll", _RANDOM, ["ProcessPrng"])
    with zipfile.ZipFile(max(wheels.glob("[Pp]y[Ss]ide6_[Ee]ssentials-*.whl"))) as qt:
        for library, user in _UNANSWERED.items():
            names = _imported(qt.read(user), library)
            _compile(system / library, "\n".join(f"void *{name}(void) {{ return 0; }}" for name in names), names)
    for pattern in map(Path, _FONTS):
        for font in pattern.parent.glob(pattern.name):
            shutil.copy(font, windows / "Fonts")


def _redirect_maths(wheel: Path, copy: Path) -> set[str]:
    """Point the modules that use C's complex functions at our library. Returns all that they will ask of it."""
    asked, ours = set(), _complex_functions()
    with zipfile.ZipFile(wheel) as old, zipfile.ZipFile(copy, "w") as new:
        for member in old.namelist():
            content = old.read(member)
            names = _imported(content, _MATHS) if member.endswith(".pyd") else set()
            if names & ours.keys():
                asked |= names
                content = content.replace(_MATHS.encode(), _OUR_MATHS.encode().ljust(len(_MATHS), b"\0"))
            new.writestr(member, content)
    return asked


def _complex_functions() -> dict[str, str]:
    """C source by name. GCC passes a complex number as Microsoft's compiler passes its pair of reals."""
    sources = {}
    for suffix, real in (("", "double"), ("l", "double"), ("f", "float")):
        for name in (*_TO_REAL, *_TO_COMPLEX):
            arguments = ("z", "w") if name == "cpow" else ("z",)
            declared = ", ".join(f"{real} complex {argument}" for argument in arguments)
            result = real if name in _TO_REAL else f"{real} complex"
            body = f"return {name}({', '.join(arguments)});"
            sources[name + suffix] = f"{result} our_{name}{suffix}({declared}) {{ {body} }}"
    return sources


def _imported(binary: bytes, library: str) -> set[str]:
    import pefile  # one of the downloaded wheels

    image = pefile.PE(data=binary, fast_load=True)
    image.parse_data_directories([pefile.DIRECTORY_ENTRY["IMAGE_DIRECTORY_ENTRY_IMPORT"]])
    entries = [entry for entry in image.DIRECTORY_ENTRY_IMPORT if entry.dll.decode().lower() == library]
    return {function.name.decode() for entry in entries for function in entry.imports}


def _compile(library: Path, source: str, exports: Iterable[str]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "code.c").write_text(source)
        Path(folder, "exports.def").write_text("\n".join(["EXPORTS", *exports]))
        command = [COMPILER, "-O1", "-shared", "-static", "-o", str(library), "code.c", "exports.def", "-ladvapi32"]
        subprocess.run(command, cwd=folder, check=True)
