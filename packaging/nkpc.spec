"""PyInstaller's recipe. Run it through packaging/build.py, which makes a clean environment first."""

import re
import runpy
import sys
from pathlib import Path

from PyInstaller.building.api import COLLECT, EXE, PYZ
from PyInstaller.building.build_main import Analysis
from PyInstaller.building.osx import BUNDLE
from PyInstaller.config import CONF
from PyInstaller.utils.hooks import collect_data_files, collect_submodules

from nkpc_engine.version import __version__

ROOT = Path(CONF["specpath"]).parent
NAME = "NKPC Workbench"
ICON = str(ROOT / "resources" / "icons" / "nkpc.png")
NOTICES = ROOT / "build" / "THIRD-PARTY-NOTICES.txt"
WITH_DATA = ("nkpc_engine", "docx", "latex2mathml", "ziafont", "ziamath")
PRUNING = runpy.run_path(str(ROOT / "packaging" / "pruning.py"))


def without_unused(entries):
    return [entry for entry in entries if not PRUNING["is_pruned"](Path(entry[0]).as_posix(), sys.platform)]


def windows_version():
    from PyInstaller.utils.win32 import versioninfo as info

    numbers = (*map(int, re.findall(r"\d+", __version__)[:3]), 0)
    texts = {"ProductName": NAME, "FileDescription": NAME, "ProductVersion": __version__, "FileVersion": __version__}
    strings = info.StringTable("040904B0", [info.StringStruct(*pair) for pair in texts.items()])
    return info.VSVersionInfo(
        ffi=info.FixedFileInfo(filevers=numbers, prodvers=numbers),
        kids=[info.StringFileInfo([strings]), info.VarFileInfo([info.VarStruct("Translation", [1033, 1200])])],
    )


analysis = Analysis(
    [str(ROOT / "main.py")],
    datas=[*(file for package in WITH_DATA for file in collect_data_files(package)), (str(NOTICES), ".")],
    # These are named only in strings.
    hiddenimports=["ziafont.fonts", "ziamath.fonts", *collect_submodules("nkpc_engine.estimation")],
    hooksconfig={"matplotlib": {"backends": ["Agg", "PDF", "SVG"]}},
    excludes=PRUNING["UNUSED_MODULES"],
)
modules = PYZ(analysis.pure)
# main.py tells the two programs apart by name. On Linux, build.py makes `nkpc` a link, which saves 20 MB.
programs = [
    EXE(
        modules,
        analysis.scripts,
        exclude_binaries=True,
        name=name,
        console=name == "nkpc",
        icon=None if sys.platform == "linux" else ICON,
        version=windows_version() if sys.platform == "win32" else None,
    )
    for name in (("nkpc-gui",) if sys.platform == "linux" else ("nkpc-gui", "nkpc"))
]
folder = COLLECT(*programs, without_unused(analysis.binaries), without_unused(analysis.datas), name="nkpc-workbench")

if sys.platform == "darwin":
    PROJECT_TYPE = "nkpc-workbench.project"
    BUNDLE(
        folder,
        name=f"{NAME}.app",
        icon=ICON,
        version=__version__,
        bundle_identifier="nkpc-workbench.app",
        info_plist={
            "CFBundleExecutable": "nkpc-gui",
            "LSBackgroundOnly": False,  # PyInstaller would take this from the console program
            "LSMinimumSystemVersion": "14.4",  # Qt's libraries state it, though their wheel's name says 14.0
            "NSHighResolutionCapable": True,
            "CFBundleDocumentTypes": [
                {
                    "CFBundleTypeName": f"{NAME} project",
                    "CFBundleTypeRole": "Editor",
                    "LSItemContentTypes": [PROJECT_TYPE],
                }
            ],
            "UTExportedTypeDeclarations": [
                {
                    "UTTypeIdentifier": PROJECT_TYPE,
                    "UTTypeConformsTo": ["public.data"],
                    "UTTypeTagSpecification": {"public.filename-extension": ["nkpc"]},
                }
            ],
        },
    )
