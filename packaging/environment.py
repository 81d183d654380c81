"""Virtual environments for the set-up, build and check scripts. Only the standard library is used."""

import os
import subprocess
import sys
from pathlib import Path

from system_packages import provide_venv

ROOT = Path(__file__).resolve().parent.parent
CONSTRAINTS = ROOT / "packaging" / "constraints.txt"
WINDOWS = sys.platform == "win32"


def program(environment: Path, name: str) -> Path:
    return environment / "Scripts" / f"{name}.exe" if WINDOWS else environment / "bin" / name


def run(*command: object, cwd: Path = ROOT, env: dict[str, str] | None = None) -> None:
    """Run a command, and stop with its status if it fails."""
    words = [str(word) for word in command]
    if status := subprocess.call(words, cwd=cwd, env=env):
        print(f"Failed with status {status}: {' '.join(words)}", file=sys.stderr)
        sys.exit(status)


def is_usable(environment: Path) -> bool:
    python = program(environment, "python")
    return python.exists() and subprocess.run([python, "-m", "pip", "--version"], capture_output=True).returncode == 0


def create(environment: Path) -> None:
    """Make a new, empty environment."""
    provide_venv()
    run(sys.executable, "-m", "venv", "--clear", environment)


def install(environment: Path, *arguments: object) -> None:
    """Install with the tested versions, or with newer ones where those do not exist for this Python."""
    pip = [str(program(environment, "python")), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    pip += ["--only-binary", "numpy,scipy,pandas,statsmodels", *map(str, arguments)]
    if subprocess.call([*pip, "--constraint", str(CONSTRAINTS)], cwd=ROOT) == 0:
        return
    if os.environ.get("CI"):
        sys.exit("The tested versions could not be installed.")
    print("The tested versions could not be installed here. Trying the newest ones that fit.", file=sys.stderr)
    run(*pip)
