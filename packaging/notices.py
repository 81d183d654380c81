"""Writes the licences of everything that the application bundles. Run it in the build environment."""

import json
import sys
import sysconfig
from importlib.metadata import Distribution, distribution
from pathlib import Path

from packaging.requirements import Requirement

_PREFACE = """\
NKPC Workbench includes the software below, each part under its own licence.

Qt and PySide6 are used under the GNU Lesser General Public License, version 3, and are unmodified. Their shared
libraries are separate files in the application's folder, and you may replace them with your own builds. The Qt
Company publishes their source code. The PyInstaller bootloader is under the GPL with an exception for applications
built with it. The manual's equations are set in STIX Two Math, and the report in Libertinus Serif, both under the SIL
Open Font License 1.1. The report's symbols are in New Computer Modern, under the GUST Font License. Figures are set in
DejaVu, under the Bitstream Vera licence. Each font carries its own notice, and matplotlib's section below has the text
of the first licence and the last. The manual's page on data credits the makers of the example data."""
_LICENCE_NAMES = ("LICEN", "COPYING", "NOTICE")
# PySide6's wheels name the LGPL without including it, or the GPL on which it builds.
_QT_LICENCES = [Path(__file__).with_name("licences") / name for name in ("LGPL-3.txt", "GPL-3.txt")]


def dependencies(name: str, packages: dict[str, Distribution]) -> dict[str, Distribution]:
    for requirement in map(Requirement, distribution(name).requires or ()):
        if requirement.marker is None or requirement.marker.evaluate({"extra": ""}):
            package = distribution(requirement.name)
            if package.name not in packages:
                packages[package.name] = package
                dependencies(package.name, packages)
    return packages


def notice(package: Distribution) -> str:
    files = [Path(file.locate()) for file in package.files or () if file.name.upper().startswith(_LICENCE_NAMES)]
    stated = package.metadata.get_all("License-Expression") or package.metadata.get_all("License") or []
    text = section(f"{package.name} {package.version}", files, stated)
    if parts := compiled_in(package):
        text += "\n\nIt includes these libraries:\n" + "\n".join(parts)
    return text


def compiled_in(package: Distribution) -> list[str]:
    """Each library and its licence, from the bill of materials that a wheel of Rust or C code may carry."""
    parts = set()
    for file in package.files or ():
        if file.parent.name == "sboms" and file.suffix == ".json":
            for part in json.loads(file.read_text(encoding="utf-8")).get("components", ()):
                licences = [entry["expression"] for entry in part.get("licenses", ()) if "expression" in entry]
                if licences and part.get("scope") != "excluded":
                    parts.add(f"{part['name']} {part.get('version', '')}: {', '.join(licences)}")
    return sorted(parts)


def section(title: str, files: list[Path], otherwise: list[str]) -> str:
    texts = [file.read_text(encoding="utf-8", errors="replace") for file in files if file.is_file()]
    return "\n\n".join([title, *dict.fromkeys(texts or otherwise)])


def main() -> None:
    python = [Path(folder, "LICENSE.txt") for folder in (sysconfig.get_path("stdlib"), sys.base_prefix)]
    packages = sorted(dependencies("nkpc-workbench", {}).values(), key=lambda package: package.name.lower())
    sections = [
        _PREFACE,
        section(f"Python {sys.version.split()[0]}", python, ["Python Software Foundation License, version 2"]),
        *map(notice, packages),
        "\n\n".join(["The licence of Qt and PySide6", *(file.read_text(encoding="utf-8") for file in _QT_LICENCES)]),
    ]
    Path(sys.argv[1]).write_text(f"\n\n{'=' * 100}\n".join(sections), encoding="utf-8")


if __name__ == "__main__":
    main()
