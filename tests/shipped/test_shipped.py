"""Runs what users get, outside the checkout and with no Python on the path.

These take minutes and need `packaging/build.py` first, so they run only when named: `pytest tests/shipped`.
"""

import contextlib
import json
import os
import shutil
import subprocess
import sys
import time
import zipfile
from pathlib import Path

import psutil
import pytest
import workfiles
from pypdf import PdfReader

from environment import ROOT, create, install, program, run
from nkpc_engine.analysis.examples import examples
from nkpc_engine.report.writers import WRITERS
from nkpc_gui.panes.registry import PANES

CSV = "date,x\n1990Q3,1.5\n1990Q4,\n1991Q1,3.5\n1991Q2,4.5\n"
DATA_FILES = {
    "plain.csv": CSV.encode(),
    "wide.txt": CSV.replace(",", "\t").encode("utf-16"),
    "legacy.csv": ("Données trimestrielles corrigées\n" + CSV.replace(",", ";").replace(".", ",")).encode("cp1252"),
    "book.xlsx": workfiles.xlsx(),
    "book.xls": workfiles.xls(),
    "book.ods": workfiles.ods(),
    "stata.dta": workfiles.stata(),
    "eviews.wf1": workfiles.eviews(),
    "gretl.gdt": workfiles.gretl(),
    "series.RData": workfiles.r_series(),
    "frame.rds": workfiles.r_frame(),
    "matlab.mat": workfiles.matlab(),
}
FIML_SIMULATION = """
[[simulation]]
name = "fiml"
equations = ["pi = 0.1*s + 0.5*pi(+1) + 0.4*pi(-1)", "s = 1.2*s(-1) - 0.5*s(-2)"]
shock_sd = { pi = 0.2, s = 1 }
periods = 5000  # 150 would identify gamma_f only weakly
replications = 200

[[simulation.model]]
name = "fiml"
equation = "pi = lambda*s + gamma_f*pi(+1) + gamma_b*pi(-1)"
parameters = ["lambda", "gamma_f", "gamma_b"]
estimator = "fiml"
completing = { variables = ["s"], lags = 2, joint = true }
"""


class Product:
    def __init__(self, programs, folder):
        self.programs, self.folder = programs, folder
        self.env = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "QT_"))}
        self.env["NKPC_HOME"] = str(folder / "home")
        self.no_python = str(Path(os.environ["SYSTEMROOT"], "System32") if sys.platform == "win32" else folder / "none")

    def start(self, name, *arguments):
        command, env = [shutil.which(name, path=self.programs), *map(str, arguments)], dict(self.env)
        if name == "nkpc-gui" and sys.platform == "linux":
            command = ["xvfb-run", "-a", "-s", "-screen 0 1280x720x24", "env", f"PATH={self.no_python}", *command]
        else:
            env["PATH"] = self.no_python
        pipe = subprocess.PIPE
        return psutil.Popen(command, cwd=self.folder, env=env, stdout=pipe, stderr=pipe, encoding="utf-8")

    def run(self, name, *arguments):
        process = self.start(name, *arguments)
        printed, said = process.communicate(timeout=900)
        assert process.returncode == 0, said
        assert "Traceback" not in said
        return printed

    def json(self, *arguments):
        return json.loads(self.run("nkpc", *arguments, "--json"))

    def example(self, name):
        """The product's own copy."""
        return next(self.folder.rglob(f"_resources/examples/{name}"))


@pytest.fixture(scope="module")
def frozen(tmp_path_factory):
    folder = tmp_path_factory.mktemp("frozen")
    if sys.platform == "darwin":
        copy = shutil.copytree(ROOT / "dist" / "NKPC Workbench.app", folder / "NKPC Workbench.app", symlinks=True)
        return Product(copy / "Contents" / "MacOS", folder)
    if sys.platform == "win32":
        shutil.unpack_archive(max((ROOT / "dist").glob("*.zip"), key=os.path.getmtime), folder / "Économie 1")
        return Product(folder / "Économie 1" / "nkpc-workbench", folder)
    return Product(shutil.copytree(ROOT / "dist" / "nkpc-workbench", folder / "Économie 1", symlinks=True), folder)


def installed(folder, requirement):
    create(folder / "environment")
    install(folder / "environment", requirement)
    return Product(program(folder / "environment", "nkpc").parent, folder)


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", folder, ROOT)
    return installed(folder, next(folder.glob("*.whl")))


@pytest.fixture(scope="module")
def git(tmp_path_factory):
    """From a new repository of this tree, which may itself be an export or have uncommitted changes."""
    repository = tmp_path_factory.mktemp("repository")
    run("git", "init", "--quiet", repository)
    command = ("git", "--git-dir", repository / ".git", "--work-tree", ROOT)
    run(*command, "add", "--all")
    run(*command, "-c", "user.name=test", "-c", "user.email=", "commit", "--quiet", "--no-gpg-sign", "-m", "Test")
    return installed(tmp_path_factory.mktemp("git"), f"git+{repository.as_uri()}")


@pytest.fixture(params=["frozen", "wheel", "git"])
def product(request):
    return request.getfixturevalue(request.param)


def test_the_window_runs(product):
    product.run("nkpc-gui", "--smoke-test", "pictures")
    for name in PANES:
        assert (product.folder / "pictures" / f"{name}.png").stat().st_size > 10_000
    exported = {path.suffix for path in (product.folder / "pictures" / "exports").iterdir()}
    assert exported == {".png", ".svg", ".pdf", ".html"}
    assert "The outlook" in PdfReader(product.folder / "pictures" / "exports" / "report.pdf").pages[0].extract_text()


@pytest.mark.parametrize("example", examples(), ids=lambda example: example.path.stem)
def test_every_example_runs(product, example):
    output = product.json("run", product.example(example.path.name))
    assert output["simulations" if example.is_simulation else "models"]


@pytest.mark.parametrize("name", DATA_FILES)
def test_frozen_reads_each_format(frozen, name):
    (frozen.folder / name).write_bytes(DATA_FILES[name])
    values = frozen.json("inspect", name)["series"][0]["values"]
    assert values == {"1990Q3": 1.5, "1990Q4": None, "1991Q1": 3.5, "1991Q2": 4.5}


@pytest.mark.parametrize("suffix", WRITERS)
def test_frozen_writes_each_format(frozen, suffix):
    frozen.run("nkpc", "export", frozen.example(examples()[0].path.name), "-o", f"tables{suffix}")
    assert (frozen.folder / f"tables{suffix}").stat().st_size > 1000


def test_the_command_writes_the_report_as_a_pdf(product):
    """Typst would go online only for a package, and the template imports none."""
    template = next(product.folder.rglob("_resources/report.typ")).read_text(encoding="utf-8")
    assert "import" not in template and "@preview" not in template
    product.run("nkpc", "export", product.example(examples()[0].path.name), "--report", "-o", "report.pdf")
    pdf = PdfReader(product.folder / "report.pdf")
    first = pdf.pages[0].extract_text()
    assert all(piece in first for piece in ("Has it changed?", "The outlook", "Inflation, % a year"))
    assert len(pdf.outline) > 4
    assert not any(page.images for page in pdf.pages)


def test_frozen_writes_the_briefing_for_word(frozen):
    frozen.run("nkpc", "export", frozen.example(examples()[0].path.name), "--briefing", "-o", "briefing.docx")
    with zipfile.ZipFile(frozen.folder / "briefing.docx") as document:
        assert any(name.endswith(".png") for name in document.namelist())


def test_frozen_carries_the_licences(frozen):
    notices = next(frozen.folder.rglob("THIRD-PARTY-NOTICES.txt")).read_text(encoding="utf-8")
    assert "This version of the GNU Lesser General Public License incorporates" in notices
    assert all(piece in notices for piece in ("matplotlib 3", "typst-pdf", "SIL OPEN FONT LICENSE", "Bitstream Vera"))


@pytest.mark.skipif(sys.platform != "win32", reason="the manifest is Windows'")
@pytest.mark.parametrize("name", ["nkpc.exe", "nkpc-gui.exe"])
def test_frozen_asks_for_no_administrator(frozen, name):
    assert b'level="asInvoker"' in (frozen.programs / name).read_bytes()


def test_frozen_packs_a_project_that_uses_statsmodels(frozen):
    text = examples()[0].path.read_text(encoding="utf-8")
    text = text.replace("[series]", '[series]\ncf = "cf_gap(YER, 6, 32)"')
    text += '[[model]]\nname = "cycle"\nequation = "pi = b*cf"\nparameters = ["b"]\nestimator = "ols"\n'
    (frozen.folder / "a.toml").write_text(text + 'diagnostics = { tools = ["unit-roots"] }', "utf-8")
    frozen.run("nkpc", "pack", "a.toml", "-o", "a.nkpc")
    assert frozen.json("run", "a.nkpc") == frozen.json("run", "a.toml")


def test_frozen_shares_a_job_between_processes(frozen):
    (frozen.folder / "fiml.toml").write_text(FIML_SIMULATION)
    process, busy = frozen.start("nkpc", "run", "fiml.toml", "--json"), set()
    # The parent finishes the work of a worker that dies, so the result alone would prove nothing.
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):
            busy |= {child.pid for child in process.children() if child.cpu_times().user > 1}
        time.sleep(0.1)
    printed, said = process.communicate()
    assert (process.returncode, said) == (0, "")
    assert busy
    assert json.loads(printed)["simulations"]["fiml"]["models"]["fiml"]["median"]["gamma_f"] == pytest.approx(
        0.5, abs=0.03
    )


@pytest.mark.skipif(sys.platform != "linux", reason="the desktop entry is Linux's")
def test_frozen_archive_installs_a_desktop_entry(tmp_path):
    shutil.unpack_archive(max((ROOT / "dist").glob("*.tar.gz")), tmp_path)
    env = {"PATH": os.environ["PATH"], "HOME": str(tmp_path)}
    subprocess.run([tmp_path / "nkpc-workbench" / "install.sh"], env=env, check=True)
    entry = (tmp_path / ".local/share/applications/nkpc-workbench.desktop").read_text()
    assert f'Exec="{tmp_path}/nkpc-workbench/nkpc-gui" %f' in entry
    assert "inspect" in subprocess.check_output([tmp_path / ".local/bin/nkpc", "--help"], text=True)
