"""Ties a process's life to its parent's."""

import ctypes
import signal
import sys

_PR_SET_PDEATHSIG = 1


def die_with_parent(tied: bool = True) -> None:
    """Have this process killed when the thread that started it ends, or with ``tied`` false no longer.

    Only Linux can do this. Elsewhere a parent that is killed outright leaves its children running.
    """
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL if tied else 0)
