"""PyInstaller's entry for the `nkpc` command."""

import sys

from nkpc_engine.cli import main

if __name__ == "__main__":
    sys.exit(main())
