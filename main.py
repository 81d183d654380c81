"""Starts the application. This is also PyInstaller's entry, for both `nkpc-gui` and `nkpc`."""

import sys
from pathlib import Path

from nkpc_engine import cli
from nkpc_gui import app

if __name__ == "__main__":
    sys.exit(cli.main() if Path(sys.argv[0]).stem.lower() == "nkpc" else app.main())
