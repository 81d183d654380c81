"""From a path to a study."""

from pathlib import Path

from nkpc_engine.analysis.study import Study
from nkpc_engine.analysis.toml_file import parse_analysis
from nkpc_engine.data.loading import read_bytes


def open_study(path: Path) -> Study:
    """Read an analysis file, and the data files that it names."""
    analysis = parse_analysis(read_bytes(path))
    return Study(
        analysis, {source.file: read_bytes(path.parent / source.file) for source in analysis.data if source.file}
    )
