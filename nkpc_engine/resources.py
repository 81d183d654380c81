"""Where the bundled files are: in a checkout, an installed wheel or the frozen application."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent


def resource(*parts: str) -> Path:
    """The path of a file under `resources/`. The manual is `resource("docs")`."""
    bundled = _PACKAGE / "_resources"
    if bundled.is_dir():
        return bundled.joinpath(*parts)
    checkout = _PACKAGE.parent
    return (checkout if parts[:1] == ("docs",) else checkout / "resources").joinpath(*parts)
