"""The set-up script, with the package manager mocked, and what a missing program does to the tests."""

import os
import re
import subprocess
import sys

import pytest

import system_packages
from environment import ROOT


@pytest.fixture
def commands(monkeypatch):
    called = []
    monkeypatch.setattr(system_packages.sys, "platform", "linux")
    monkeypatch.setattr(system_packages, "_loads", lambda name: name != "libxcb-cursor.so.0")
    monkeypatch.setattr(system_packages.subprocess, "call", lambda command, env: called.append(command) or 0)
    return called


@pytest.mark.parametrize(
    ("manager", "package"),
    [("apt-get", "libxcb-cursor0"), ("pacman", "xcb-util-cursor"), ("dnf", "libxcb-cursor.so.0()(64bit)")],
)
def test_a_missing_library_is_installed(commands, monkeypatch, manager, package):
    monkeypatch.setattr(system_packages, "_manager", lambda: manager)
    monkeypatch.setattr(system_packages, "_administrator", list)
    assert system_packages.provide_qt_libraries()
    assert commands[-1][0] == manager
    assert package in commands[-1]


def test_without_rights_the_one_command_is_printed(commands, monkeypatch, capsys):
    monkeypatch.setattr(system_packages, "_manager", lambda: "apt-get")
    monkeypatch.setattr(system_packages, "_administrator", lambda: None)
    assert not system_packages.provide_qt_libraries()
    assert commands == []
    assert "sudo apt-get install -y --no-install-recommends libxcb-cursor0" in capsys.readouterr().out


SKIPPING = """
import pytest

@pytest.mark.skipif(True, reason="needs gretl")
def test_program(): ...

def test_library(): pytest.importorskip("no_such_library")

def test_system(): pytest.skip("only on Windows")
"""


@pytest.mark.parametrize(("ci", "outcome"), [("", "3 skipped"), ("true", "1 failed, 1 skipped, 1 error")])
def test_a_skip_for_a_missing_program_is_listed_and_fails_in_ci(tmp_path, ci, outcome):
    (tmp_path / "test_skipping.py").write_text(SKIPPING)
    command = [sys.executable, "-m", "pytest", "-c", ROOT / "pyproject.toml", "-p", "missing_programs", tmp_path]
    env = {**os.environ, "CI": ci, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    printed = subprocess.run([*command, "--disable-warnings"], env=env, capture_output=True).stdout.decode()
    assert "needs gretl" in printed
    assert outcome in re.sub(r", \d+ warnings?", "", printed)
