import multiprocessing
import os
import subprocess
import sys
import textwrap
import time

import pytest

from nkpc_engine.experiments.workers import in_processes
from nkpc_engine.progress import Cancelled, silent
from nkpc_engine.threads import in_threads


def own_process(task, progress):
    return os.getpid()


def reciprocal(task, progress):
    return 1 / task


def die_in_a_worker(task, progress):
    if multiprocessing.parent_process() is not None and os.getpid() != task:
        os._exit(1)
    return "done"


def never_end(task, progress):
    while True:
        progress(0)


def assert_no_process_stays():
    deadline = time.monotonic() + 30
    while multiprocessing.active_children():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_a_small_job_starts_no_process():
    assert {pid for _, pid in in_processes(own_process, range(50), silent)} == {os.getpid()}


@pytest.mark.parametrize("run", [in_threads, in_processes])
def test_a_fault_in_a_worker_reaches_the_caller(run):
    with pytest.raises(ZeroDivisionError):
        list(run(reciprocal, [1, 0, 2], silent, 2))
    assert_no_process_stays()


def test_the_work_of_a_worker_that_dies_is_finished():
    found = in_processes(die_in_a_worker, [os.getpid()] * 3, silent, 2)
    assert sorted(found) == [(0, "done"), (1, "done"), (2, "done")]


@pytest.mark.parametrize("run", [in_threads, in_processes])
def test_cancel_stops_endless_work_and_leaves_no_process(run):
    calls = iter(range(5))

    def progress(done):
        if next(calls, None) is None:
            raise Cancelled

    with pytest.raises(Cancelled):
        list(run(never_end, range(4), progress, 2))
    assert_no_process_stays()


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "study.py"
    source = """
        import operator
        from nkpc_engine.experiments.workers import in_processes
        from nkpc_engine.progress import silent
        print("started", flush=True)
        print(sorted(in_processes(operator.is_not, [1, 2], silent, 2)))
    """
    script.write_text(textwrap.dedent(source))
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert (done.stdout, done.stderr) == ("started\n[(0, True), (1, True)]\n", "")
