import os
import subprocess
import sys

from nkpc_engine.analysis.study import Study
from nkpc_engine.analysis.toml_file import parse_analysis
from nkpc_engine.report.replication import export_package

ANALYSIS = """
data = [{ example = "euro-area" }]
series = { pi = "dlog(YED)", s = "log(WIN/YEN)" }
model = [{ name = "Courbe π", equation = "pi = gamma*s", parameters = ["gamma"], estimator = "ols" }]
"""


def test_the_script_runs_into_a_pipe_that_has_windows_encoding(tmp_path):
    export_package(Study(parse_analysis(ANALYSIS.encode())), tmp_path / "package")
    command, env = [sys.executable, tmp_path / "package" / "replicate.py"], {**os.environ, "PYTHONIOENCODING": "cp1252"}
    assert "Courbe π" in subprocess.check_output(command, env=env).decode()
    assert (tmp_path / "package" / "regenerated" / "tables.csv").exists()
