"""The Node processes of this Python process. One serves all simulators, unless several need it at the same moment."""

import atexit
import contextlib
import os
import threading

from nefc.locate import InstallationError, command, command_for_webgpu
from nefc.pipe.process import Process, ProcessLost

# How long to wait for a process that another thread is using, while there are idle cores, and once there are none.
SHORT_WAIT_SECONDS = 0.05
LONG_WAIT_SECONDS = 2.0

_processes: list[Process] = []


def _start(program: list[str]) -> Process:
    process = Process(program)
    _processes[:] = [*(other for other in _processes if other.alive), process]
    return process


def start_early() -> None:
    """Starts Node unless it runs. If that fails, the first simulator says why."""
    with contextlib.suppress(InstallationError, OSError):
        program = command()
        if not any(process.alive and process.command == program for process in _processes):
            _start(program)


def _take(process: Process, seconds: float = 0) -> bool:
    if not process.alive or not process.lock.acquire(True, seconds):
        return False
    if not process.alive:
        process.lock.release()
        return False
    process.holder = threading.get_ident()
    return True


def lease(own: Process | None = None, needs_webgpu: bool = False) -> Process:
    """Gives a process with its lock held: `own` if that can be had, or else one that is idle or new."""
    if own is not None:
        if _take(own):
            return own
        # A thread that holds it already is running one simulator within a node of another.
        wait = SHORT_WAIT_SECONDS if len(_processes) < (os.cpu_count() or 1) else LONG_WAIT_SECONDS
        if own.holder != threading.get_ident() and _take(own, wait):
            return own
    program = command_for_webgpu() if needs_webgpu else command()
    for process in [*_processes]:
        if process.command == program and _take(process):
            return process
    while not _take(process := _start(program)):
        pass
    return process


def release(process: Process) -> None:
    process.holder = None
    process.lock.release()


def drop(process: Process, session: int, is_large: bool) -> None:
    """Closes a session without waiting. A process that has no more is ended if it is spare, or to free much memory."""
    process.sessions.discard(session)
    process.dropped.append(session)
    if not _take(process):
        return
    try:
        is_spare = any(
            other.alive and other is not process and other.command == process.command for other in _processes
        )
        if not process.sessions and (is_spare or is_large):
            process.end()
            start_early()
        else:
            with contextlib.suppress(ProcessLost):
                process.close_dropped()
    finally:
        release(process)


def _end_all() -> None:
    while _processes:
        _processes.pop().end()


def _disown_all() -> None:
    while _processes:
        _processes.pop().disown()


# Node also ends by itself when its pipe closes, so it does not outlive a Python that is killed.
atexit.register(_end_all)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown_all)
