"""The parts of the Windows and Mac builds that can be checked on any system."""

import re
import sys
import zipfile
from pathlib import Path

import pytest

import build
import notices
import wine
from pruning import is_pruned

ROOT = Path(__file__).parents[2]


def test_the_workflow_builds_for_the_oldest_linux_without_its_runner():
    workflow = (ROOT / ".github" / "workflows" / "build.yml").read_text(encoding="utf-8")
    assert re.findall(r"os: (ubuntu\S+)\s+container: (\S+)", workflow) == [("ubuntu-latest", "ubuntu:22.04")]
    assert re.search(r"runner.os != 'Linux'\s+uses: actions/setup-python", workflow)
    versions = {name: int(major) for name, major in re.findall(r"actions/([\w-]+)@v(\d+)", workflow)}
    first_on_node_24 = {"checkout": 5, "setup-python": 6, "upload-artifact": 6}
    assert all(versions[name] >= major for name, major in first_on_node_24.items())


def test_the_manual_and_the_bundle_state_the_macos_that_qt_needs():
    assert '"LSMinimumSystemVersion": "14.4"' in (ROOT / "packaging" / "nkpc.spec").read_text(encoding="utf-8")
    pages = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "README.md", *ROOT.glob("docs/*.md")))
    assert set(re.findall(r"macOS (\d+(?:\.\d+)?)", pages)) == {"14.4"}


def test_the_compiler_runtime_is_pruned_on_linux_alone():
    assert is_pruned("libgcc_s.so.1", "linux")
    assert not is_pruned("libgcc_s.1.1.dylib", "darwin")
    assert is_pruned("PySide6/translations/qt_de.qm", "win32")


def test_the_notices_hold_the_lgpl_and_the_gpl_on_any_system(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["notices.py", str(tmp_path / "notices.txt")])
    monkeypatch.setattr(notices, "dependencies", lambda name, found: {})
    notices.main()
    text = (tmp_path / "notices.txt").read_text(encoding="utf-8")
    assert "4. Combined Works." in text
    assert "17. Interpretation of Sections 15 and 16." in text


def test_windows_gets_a_zip_without_the_installer_tool(tmp_path, monkeypatch):
    (tmp_path / "nkpc-workbench").mkdir()
    (tmp_path / "nkpc-workbench" / "nkpc-gui.exe").write_bytes(b"MZ")
    monkeypatch.setattr(build, "DIST", tmp_path)
    monkeypatch.setattr(build.shutil, "which", lambda *names, **places: None)
    with monkeypatch.context() as patch:
        patch.setattr(build.sys, "platform", "win32")
        build.package()
    with zipfile.ZipFile(next(tmp_path.glob("*.zip"))) as archive:
        assert archive.read("nkpc-workbench/nkpc-gui.exe") == b"MZ"


@pytest.mark.parametrize(
    ("stages", "failing", "expected"),
    [
        (wine.STAGES, "", {"test", "build", "smoke"}),
        (wine.STAGES, "test", {"test", "build", "smoke"}),
        (wine.STAGES, "build", {"test", "build"}),
        (["smoke"], "smoke", {"smoke"}),
    ],
)
def test_wine_runs_the_chosen_stages_and_fails_if_one_does(stages, failing, expected):
    ran = set()

    class Recorder:
        def python(self, stage, *arguments):
            ran.add(stage)
            return stage != failing

    assert wine.run_stages(Recorder(), stages, []) == (not failing)
    assert ran == expected
