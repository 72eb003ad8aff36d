"""Asks the system to run this process ahead of others, and to wake it on time, so that no pose is delayed."""

import ctypes
import os
import sys
from contextlib import suppress

NICENESS = -10
_HIGH_PRIORITY_CLASS = 0x80  # Windows grants it to anybody
_POWER_THROTTLING, _IGNORE_TIMER_RESOLUTION = 4, 0x4  # of SetProcessInformation


def raise_priority() -> None:
    """As far towards NICENESS as is allowed, which for most users of Linux and macOS is not at all."""
    if sys.platform == "win32":
        kernel = ctypes.windll.kernel32
        kernel.GetCurrentProcess.restype = ctypes.c_void_p
        kernel.SetPriorityClass(ctypes.c_void_p(kernel.GetCurrentProcess()), _HIGH_PRIORITY_CLASS)
        return
    for niceness in range(NICENESS, os.getpriority(os.PRIO_PROCESS, 0)):
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, 0, niceness)
            return


def sharpen_timers() -> None:
    """On Windows a wait ends only every 15.6 ms, unless the process asks for 1 ms."""
    if sys.platform == "win32":
        ctypes.windll.winmm.timeBeginPeriod(1)
        # Windows 11 would ignore the request while the process shows no window. Older versions refuse this.
        kernel = ctypes.windll.kernel32
        kernel.GetCurrentProcess.restype = ctypes.c_void_p
        state = (ctypes.c_uint32 * 3)(1, _IGNORE_TIMER_RESOLUTION, 0)  # version, what to control, and off
        process = ctypes.c_void_p(kernel.GetCurrentProcess())
        kernel.SetProcessInformation(process, _POWER_THROTTLING, ctypes.byref(state), ctypes.sizeof(state))
