"""Reads the Mac and Windows wheels, on any system, to see that no library that stays needs one that is pruned."""

import re
import sys
import tomllib
import zipfile
from pathlib import PurePosixPath

import pefile
import pytest
from macholib.MachO import MachO

from environment import CONSTRAINTS, ROOT, run
from pruning import UNUSED_MODULES, is_pruned

TARGETS = {"win_amd64": "win32", "macosx_14_0_arm64": "darwin", "macosx_14_0_x86_64": "darwin"}
# PyInstaller takes from Qt only the modules that are imported, their plug-ins, and what those link to.
QT_IN_USE = re.compile(
    r"PySide6/Qt(Core|Gui|Widgets|Svg|OpenGL|OpenGLWidgets)\.(abi3\.so|pyd)"
    r"|/plugins/(platforms|platformthemes|platforminputcontexts|styles|imageformats|iconengines|generic)/"
)
LIBRARY = re.compile(r"\.(pyd|dll|so|dylib)$|\.framework/Versions/A/\w+$")


def linked_names(path, system):
    if system == "darwin":
        return {PurePosixPath(name).name for part in MachO(path).headers for *_, name in part.walkRelocatables()}
    with pefile.PE(path, fast_load=True) as image:
        image.parse_data_directories([pefile.DIRECTORY_ENTRY["IMAGE_DIRECTORY_ENTRY_IMPORT"]])
        return {entry.dll.decode() for entry in getattr(image, "DIRECTORY_ENTRY_IMPORT", ())}


def is_loaded_directly(member):
    if member.startswith("PySide6/"):
        return bool(QT_IN_USE.search(member))
    module = member.replace("/", ".")
    return member.endswith((".pyd", ".so")) and not module.startswith(tuple(f"{name}." for name in UNUSED_MODULES))


@pytest.fixture(scope="module", params=TARGETS)
def libraries(request, tmp_path_factory):
    """The system, and for each library in its wheels the others that it links to."""
    folder, system = tmp_path_factory.mktemp(request.param), TARGETS[request.param]
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["dependencies"]
    choice = ("--only-binary", ":all:", "--platform", request.param, "--constraint", CONSTRAINTS)
    run(sys.executable, "-m", "pip", "download", "--quiet", "--dest", folder, *choice, *needed)
    names = {}
    for wheel in folder.glob("*.whl"):
        with zipfile.ZipFile(wheel) as opened:
            for member in filter(LIBRARY.search, opened.namelist()):
                (folder / "library").write_bytes(opened.read(member))
                names[member] = {name.lower() for name in linked_names(str(folder / "library"), system)}
        wheel.unlink()
    places = {member: PurePosixPath(member).name.lower() for member in names}
    return system, {member: [other for other in names if places[other] in names[member]] for member in names}


def broken_links(links, pruned):
    def is_gone(member):  # on a Mac, PyInstaller reaches a library by a link of the same name in the top folder
        return pruned(member) or pruned(PurePosixPath(member).name)

    staying = [member for member in links if is_loaded_directly(member) and not pruned(member)]
    assert len(staying) > 100
    for member in staying:
        staying += [other for other in links[member] if other not in staying and not is_gone(other)]
    return [(member, other) for member in staying for other in links[member] if is_gone(other)]


def test_no_pruned_library_is_needed_by_one_that_stays(libraries):
    system, links = libraries
    assert broken_links(links, lambda path: is_pruned(path, system)) == []


def test_the_check_sees_a_needed_library_go(libraries):
    system, links = libraries
    wrongly = (lambda path: is_pruned(path, "linux")) if system == "darwin" else (lambda path: "Qt6Svg" in path)
    missed = {PurePosixPath(other).name.partition(".")[0] for _, other in broken_links(links, wrongly)}
    assert missed == ({"libgcc_s", "libjpeg"} if system == "darwin" else {"Qt6Svg"})
