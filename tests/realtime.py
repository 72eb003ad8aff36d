"""Keeps the tests against the wall clock apart from the rest, and tells their failures from stalls.

They mostly wait, so they go first, to one worker, while the others compute at a lower priority. One that
fails while this computer stalls is run again. If its last attempt fails in a stall too, that counts as a
failure, unless only assertions within `timing()` failed: then it is skipped.
"""

import os
import subprocess
import sys
from contextlib import contextmanager
from functools import cache

import pytest
from _pytest.runner import runtestprotocol

MIN_STALL = 0.1  # s; the shortest time-out in a flight is 0.3
ATTEMPTS = 3
WITNESSES = pytest.StashKey[list]()  # of a test: functions that give the seconds of stall that they saw

_FAILED_IN_STALL = pytest.StashKey[bool]()
_mistimed = []  # the failed assertions about timing of the present attempt

# Prints its longest oversleep. In a process of its own, so that no fault of the code under test can delay it.
SENTINEL = """
import os, sys, threading, time
longest = 0.0
def watch():
    global longest
    last = time.monotonic()
    while True:
        time.sleep(0.01)
        before, last = last, time.monotonic()
        longest = max(longest, last - before - 0.01)
threading.Thread(target=watch, daemon=True).start()
sys.stdin.read()
time.sleep(0.02)
print(longest)
"""


@contextmanager
def timing():
    """For assertions that a stall alone can break. The test goes on, so that the others are still made."""
    try:
        yield
    except AssertionError as failure:
        _mistimed.append(failure)


def is_realtime(item):
    return item.get_closest_marker("realtime") is not None


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: not is_realtime(item))


@cache
def give_way():
    if "PYTEST_XDIST_WORKER" in os.environ and hasattr(os, "nice"):
        os.nice(5)


def pytest_runtest_setup(item):
    item.stash[WITNESSES], item.stash[_FAILED_IN_STALL] = [], False
    _mistimed.clear()
    if not is_realtime(item):
        give_way()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    if not is_realtime(item):
        return (yield from _with_timing())
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-S", "-c", SENTINEL], **pipes) as sentinel:
        try:
            return (yield from _with_timing())
        except (Exception, pytest.fail.Exception) as failure:
            stall = max([float(sentinel.communicate()[0]), *(saw() for saw in item.stash[WITNESSES])])
            item.stash[_FAILED_IN_STALL] = stall >= MIN_STALL
            if stall >= MIN_STALL and failure in _mistimed:
                pytest.skip(f"this computer stalled for {stall:.2f} s, and so: {failure!s:.300}")
            print(f"The longest stall of this computer during the test was {stall:.2f} s.")
            raise
        finally:
            sentinel.kill()


def _with_timing():
    result = yield
    if _mistimed:
        raise _mistimed[0]
    return result


def pytest_runtest_protocol(item, nextitem):
    """Each attempt has fresh fixtures, and only the last is reported."""
    if not is_realtime(item):
        return None
    item.ihook.pytest_runtest_logstart(nodeid=item.nodeid, location=item.location)
    for _ in range(ATTEMPTS):
        reports = runtestprotocol(item, log=False, nextitem=nextitem)
        if not item.stash.get(_FAILED_IN_STALL, False) or reports[-1].failed:  # the last is the teardown's
            break
    for report in reports:
        item.ihook.pytest_runtest_logreport(report=report)
    item.ihook.pytest_runtest_logfinish(nodeid=item.nodeid, location=item.location)
    return True
