"""In CI, a test that skips for want of a program or a library fails. Give such a skip a reason that starts "needs"."""

import os

import pytest

_WANTS = ("needs ", "could not import ")


def pytest_addoption(parser):
    parser.addoption("--allow-missing-programs", action="store_true", help="let such tests skip, even in CI")


def _judged(report, config):
    is_strict = os.environ.get("CI") and not config.getoption("--allow-missing-programs")
    if is_strict and report.skipped and isinstance(report.longrepr, tuple):
        reason = report.longrepr[2].removeprefix("Skipped: ")
        if reason.startswith(_WANTS):
            report.outcome, report.longrepr = "failed", f"In CI this may not be skipped: {reason}. See .ci/run."
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    return _judged((yield), item.config)


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return _judged((yield), collector.config)
