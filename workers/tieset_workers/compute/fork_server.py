"""The process that compute processes are forked from. It loads the kernels once, so a new one is ready at once.

It takes commands on the socket that its argument names: 0 with a socket attached, to fork a child that serves that
socket; or a child's id, to end it. It answers with the id, or with how the child ended.
"""

import gc
import logging
import os
import resource
import signal
import socket
import struct
import sys
from multiprocessing.connection import Connection
from pathlib import Path

from tieset_service.logs import start_logging
from tieset_service.software import study_fingerprint
from tieset_workers.parent_death import die_with_parent

NUMBER = struct.Struct("q")
log = logging.getLogger("tieset_workers.compute")


def main(control: socket.socket, memory_bytes: int) -> None:
    """Warm up, and then fork and end compute processes until the control socket closes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    die_with_parent()
    start_logging("compute")
    from tieset.contracts.registry import Registry  # Late, so that importing this module for NUMBER stays light.
    from tieset_workers.compute.compute_process import ComputeProcess
    from tieset_workers.compute.warm_up import warm_up

    study_fingerprint()  # Taken now, while the files on disk are those that this process runs.
    warm_up(registry := Registry())
    gc.freeze()
    gc.set_threshold(50_000)  # A large study is millions of small objects, none of them garbage.
    die_with_parent(False)  # The thread that waited for this may end. From here, the socket's closing ends it.
    control.sendall(NUMBER.pack(0))
    children: set[int] = set()
    try:
        while (received := socket.recv_fds(control, NUMBER.size, 1))[0]:
            if child := NUMBER.unpack(received[0])[0]:
                children.discard(child)
                os.kill(child, signal.SIGKILL)  # It was not yet waited for, so the id is still its own.
                control.sendall(NUMBER.pack(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])))
            elif child := os.fork():
                os.close(received[1][0])
                children.add(child)
                control.sendall(NUMBER.pack(child))
            else:
                try:
                    control.close()
                    die_with_parent()
                    _limit_memory(memory_bytes)
                    ComputeProcess(Connection(received[1][0]), registry).serve()
                except ConnectionError:
                    pass
                except BaseException:
                    log.exception("A compute process failed")
                finally:
                    os._exit(1)
    finally:
        for child in children:
            os.kill(child, signal.SIGKILL)


def _limit_memory(more: int) -> None:
    """Limit the memory to ``more`` bytes beyond what the libraries have already mapped. Only Linux enforces it."""
    if (status := Path("/proc/self/statm")).exists():
        _, hard = resource.getrlimit(resource.RLIMIT_AS)
        limit = int(status.read_text().split()[0]) * resource.getpagesize() + more
        resource.setrlimit(resource.RLIMIT_AS, (limit if hard == resource.RLIM_INFINITY else min(limit, hard), hard))


if __name__ == "__main__":
    main(socket.socket(fileno=int(sys.argv[1])), int(sys.argv[2]))
