"""Asks the system to run this process ahead of others, so that a busy computer delays no pose."""

import ctypes
import os
import sys
from contextlib import suppress

NICENESS = -10
_HIGH_PRIORITY_CLASS = 0x80  # Windows grants it to anybody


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
