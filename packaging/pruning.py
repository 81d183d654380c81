"""What the packaged application leaves out. tests/shipped checks that nothing which stays needs any of it."""

import re

UNUSED_MODULES = [
    *("_tkinter", "tkinter", "pytest", "setuptools", "pkg_resources", "pydoc_data", "readline"),
    *("sqlite3", "curses", "ssl", "_ssl", "_hashlib", "lxml.html", "lxml.objectify", "lxml.isoschematron"),
    *("pyqtgraph.examples", "pyqtgraph.opengl", "pyqtgraph.jupyter", "pyqtgraph.flowchart", "pyqtgraph.canvas"),
    *(f"PySide6.Qt{name}" for name in ("Network", "Qml", "Quick", "DBus", "Test", "Sql", "Xml", "Concurrent")),
    # Figures go to files, so matplotlib needs no window, and Pillow only writes PNG.
    *("matplotlib.pyplot", "matplotlib.animation", "matplotlib.testing", "pyqtgraph.widgets.MatplotlibWidget"),
    *("PIL._avif", "PIL._webp", "PIL._imagingft", "PIL._imagingcms", "PIL._imagingtk", "PIL.ImageQt", "PIL.ImageTk"),
]
_EVERYWHERE = re.compile(
    r"PySide6/(Qt/)?(translations|qml)/"
    r"|/plugins/(egldeviceintegrations|generic|tls|networkinformation|wayland-graphics-integration-client)/"
    r"|/platforms/(lib)?q(eglfs|linuxfb|minimal|minimalegl|vkkhrdisplay|vnc|direct2d)\."
    r"|/imageformats/(lib)?q(gif|icns|pdf|tga|tiff|wbmp|webp)\."
    r"|/platforminputcontexts/(lib)?qtvirtualkeyboard"
    r"|Qt6(EglFS|EglFs|Network|Pdf|Qml|Quick|VirtualKeyboard)|opengl32sw"
    r"|pyqtgraph/icons/peegee/.*\.svg|statsmodels/datasets/.*\.(csv|dta)|/tests/"
    r"|mpl-data/(sample_data|images|plot_directive|fonts/(afm|pdfcorefonts))/"
    r"|mpl-data/fonts/ttf/DejaVuS(ans-Bold|ansMono-|erif-Bold)\w+\.ttf"
    r"|_fmm_core|libcrypto|libssl|statsmodels/tsa/(statespace|innovations|regime_switching)/"
)
# These come from the system on Linux. Elsewhere a library of such a name is a wheel's own copy, which it needs.
_ON_LINUX = re.compile(
    # The system's own graphics drivers need the system's own copies of these.
    r"^lib(stdc\+\+|gcc_s|X11)[.-]"
    # GTK's file dialog would bring all of GTK.
    r"|libqgtk3|^lib(gtk|gdk|atk|atspi|cairo|pango|epoxy|pixman|harfbuzz|graphite|thai|datrie|fribidi|gio-|gobject)"
    r"|^lib(gmodule|mount|blkid|selinux|jpeg\.|gssapi|krb5|k5crypto|com_err|keyutils|gbm)"
)


def is_pruned(path: str, system: str) -> bool:
    """`path` is a file's place in the application, with forward slashes. `system` is as `sys.platform` names it."""
    return bool(_EVERYWHERE.search(path) or (system == "linux" and _ON_LINUX.search(path)))
