"""PyInstaller's recipe. Run it through packaging/build.py, which makes a clean environment first."""

import re
import sys
from pathlib import Path

from PyInstaller.building.api import COLLECT, EXE, PYZ
from PyInstaller.building.build_main import Analysis
from PyInstaller.building.osx import BUNDLE
from PyInstaller.config import CONF
from PyInstaller.utils.hooks import collect_data_files

from nkpc_engine.version import __version__

ROOT = Path(CONF["specpath"]).parent
NAME = "NKPC Workbench"
ICON = str(ROOT / "resources" / "icons" / "nkpc.png")
NOTICES = ROOT / "build" / "THIRD-PARTY-NOTICES.txt"

UNUSED_MODULES = [
    *("PIL", "_tkinter", "tkinter", "matplotlib", "pytest", "setuptools", "pkg_resources", "pydoc_data", "readline"),
    *("sqlite3", "curses", "ssl", "_ssl", "_hashlib", "lxml.html", "lxml.objectify", "lxml.isoschematron"),
    *("pyqtgraph.examples", "pyqtgraph.opengl", "pyqtgraph.jupyter", "pyqtgraph.flowchart", "pyqtgraph.canvas"),
    *(f"PySide6.Qt{name}" for name in ("Network", "Qml", "Quick", "DBus", "Test", "Sql", "Xml", "Concurrent")),
]
UNUSED_FILES = re.compile(
    r"PySide6/(Qt/)?(translations|qml)/"
    r"|/plugins/(egldeviceintegrations|generic|tls|networkinformation|wayland-graphics-integration-client)/"
    r"|/platforms/(lib)?q(eglfs|linuxfb|minimal|minimalegl|vkkhrdisplay|vnc|direct2d)\."
    r"|/imageformats/(lib)?q(gif|icns|pdf|tga|tiff|wbmp|webp)\."
    r"|Qt6(EglFS|EglFs|Network|Pdf|Qml|Quick|VirtualKeyboard)|opengl32sw"
    r"|pyqtgraph/icons/peegee/.*\.svg|statsmodels/datasets/.*\.(csv|dta)|/tests/"
    r"|_fmm_core|libcrypto|libssl|statsmodels/tsa/(statespace|innovations|regime_switching)/"
    # The system's own graphics drivers need the system's own copies of these.
    r"|^lib(stdc\+\+|gcc_s|X11)[.-]"
    # GTK's file dialog would bring all of GTK.
    r"|libqgtk3|^lib(gtk|gdk|atk|atspi|cairo|pango|epoxy|pixman|harfbuzz|graphite|thai|datrie|fribidi|gio-|gobject)"
    r"|^lib(gmodule|mount|blkid|selinux|jpeg|gssapi|krb5|k5crypto|com_err|keyutils|gbm)"
)


def without_unused(entries):
    return [entry for entry in entries if not UNUSED_FILES.search(Path(entry[0]).as_posix())]


def windows_version():
    from PyInstaller.utils.win32 import versioninfo as info

    numbers = (*map(int, re.findall(r"\d+", __version__)[:3]), 0)
    texts = {"ProductName": NAME, "FileDescription": NAME, "ProductVersion": __version__, "FileVersion": __version__}
    strings = info.StringTable("040904B0", [info.StringStruct(*pair) for pair in texts.items()])
    return info.VSVersionInfo(
        ffi=info.FixedFileInfo(filevers=numbers, prodvers=numbers),
        kids=[info.StringFileInfo([strings]), info.VarFileInfo([info.VarStruct("Translation", [1033, 1200])])],
    )


found = Analysis(
    [str(ROOT / "main.py")],
    datas=[*collect_data_files("nkpc_engine"), *collect_data_files("docx"), (str(NOTICES), ".")],
    excludes=UNUSED_MODULES,
)
modules = PYZ(found.pure)
# main.py tells the two programs apart by name. On Linux, build.py makes `nkpc` a link, which saves 20 MB.
programs = [
    EXE(
        modules,
        found.scripts,
        exclude_binaries=True,
        name=name,
        console=name == "nkpc",
        icon=None if sys.platform == "linux" else ICON,
        version=windows_version() if sys.platform == "win32" else None,
    )
    for name in (("nkpc-gui",) if sys.platform == "linux" else ("nkpc-gui", "nkpc"))
]
folder = COLLECT(*programs, without_unused(found.binaries), without_unused(found.datas), name="nkpc-workbench")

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
