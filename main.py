"""Starts the application. This is also PyInstaller's entry."""

import sys

from nkpc_gui.app import main

if __name__ == "__main__":
    sys.exit(main())
