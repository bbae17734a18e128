"""A limit on how long a process may take to end.

Fast DDS, as the wheels build it, spins for ever if it hears another node come or go while it is
shutting down (github.com/eProsima/Fast-DDS/issues/6513). A team that stops together invites that.
It holds the GIL meanwhile, so no Python thread or signal handler can step in, and faulthandler's
watchdog exits with status 1. A POSIX timer can, by calling `_exit` from a thread of its own.
"""

import ctypes
import sys
import time

_SIGEV_THREAD = 2


class _SigEvent(ctypes.Structure):
    _fields_ = (
        ('argument', ctypes.c_void_p),
        ('signal', ctypes.c_int),
        ('notify', ctypes.c_int),
        ('function', ctypes.c_void_p),
        ('unused', ctypes.c_byte * 64),
    )


def exit_within(seconds: int, status: int) -> None:
    """End this process with `status` if it is still there after `seconds`. Acts on Linux only."""
    if sys.platform != 'linux':
        return
    rt, timer = ctypes.CDLL('librt.so.1'), ctypes.c_void_p()
    leave = ctypes.cast(ctypes.CDLL(None)._exit, ctypes.c_void_p)
    event = _SigEvent(argument=status, notify=_SIGEV_THREAD, function=leave)
    once = (ctypes.c_long * 4)(0, 0, seconds, 0)  # an itimerspec with no interval
    if rt.timer_create(time.CLOCK_MONOTONIC, ctypes.byref(event), ctypes.byref(timer)) == 0:
        rt.timer_settime(timer, 0, once, None)
