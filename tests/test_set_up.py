"""The set-up script's handling of Linux's system libraries, with the package manager mocked."""

import pytest

import system_packages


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
