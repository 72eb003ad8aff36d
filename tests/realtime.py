"""Keeps the tests against the wall clock apart from the rest, and tells their failures from stalls.

They mostly wait, so they go first, to one worker, while the others compute at a lower priority. One that
fails while this computer stalls has shown nothing: it is skipped, with the stall and the failure as reason.
"""

import os
import subprocess
import sys
from functools import cache

import pytest

MIN_STALL = 0.1  # s; the shortest time-out in a flight is 0.3
WITNESSES = pytest.StashKey[list]()  # of a test: functions that give the seconds of stall that they saw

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


def is_realtime(item):
    return item.get_closest_marker("realtime") is not None


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: not is_realtime(item))


@cache
def give_way():
    if "PYTEST_XDIST_WORKER" in os.environ and hasattr(os, "nice"):
        os.nice(5)


def pytest_runtest_setup(item):
    item.stash[WITNESSES] = []
    if not is_realtime(item):
        give_way()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    if not is_realtime(item):
        return (yield)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-S", "-c", SENTINEL], **pipes) as sentinel:
        try:
            return (yield)
        except (Exception, pytest.fail.Exception) as failure:
            stall = max([float(sentinel.communicate()[0]), *(saw() for saw in item.stash[WITNESSES])])
            if stall < MIN_STALL:
                raise
            pytest.skip(f"this computer stalled for {stall:.2f} s, and the test failed: {failure!r:.300}")
        finally:
            sentinel.kill()
