"""One Node process, and the frames that go to it and come from it. src/tools/pipe/frames.ts has their layout.

This is imported before Nengo and NumPy are, so it needs neither.
"""

import contextlib
import json
import os
import struct
import subprocess
import tempfile
import threading
from collections.abc import Mapping, Sequence
from typing import TypedDict

from nefc.locate import HOW_TO_INSTALL, InstallationError
from nefc.pipe import doorbell

VERSION = "0.1.0"
# A frame's kind, its session, a count, and the bytes of its array.
HEAD = struct.Struct("<IIII")
MESSAGE, RUN, RAN, CALL, RETURN, ABORT = range(6)
PATIENCE_SECONDS = 2
# On Linux, a block of samples then fits in the pipe, so that nefc need not wait for Python to read it.
PIPE_BYTES = 2**20


class Entry(TypedDict, total=False):
    """One named part of a model's state."""

    key: str
    rows: list[int]
    length: int


class Message(TypedDict, total=False):
    version: str
    failure: str
    refused: list[tuple[str, str]]
    imprecise: list[tuple[str, str]]
    sizes: list[int]
    width: int
    threads: int
    entries: list[Entry]
    lost: list[str]


class ProcessLost(Exception):
    """Node has ended, or has sent something that is no frame."""


class Process:
    """Whoever holds `lock` may send and receive."""

    def __init__(self, command: list[str]) -> None:
        self.command = command
        self.lock = threading.Lock()
        self.holder: int | None = None
        self.alive = True
        # The sessions that are open in it, and those that it is still to be told to close.
        self.sessions: set[int] = set()
        self.dropped: list[int] = []
        self._greeted = False
        self._errors = tempfile.TemporaryFile()
        self.doorbell: doorbell.Doorbell | None = None
        with contextlib.suppress(OSError):
            self.doorbell = doorbell.Doorbell() if doorbell.is_possible() else None
        inherited = [self.doorbell.descriptor] if self.doorbell else []
        environment = os.environ | {"NEFC_DOORBELL": "".join(map(str, inherited))}
        # Node would read these certificates as it starts, which can take as long as the rest. nefc uses no network.
        environment.pop("NODE_EXTRA_CA_CERTS", None)
        try:
            self.child = subprocess.Popen(
                [*command, "pipe"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._errors,
                pass_fds=inherited,
                env=environment,
            )
        except OSError as error:
            self._errors.close()
            raise InstallationError(f"cannot start {command[-1]}: {error}; {HOW_TO_INSTALL}") from error
        finally:
            for descriptor in inherited:
                os.close(descriptor)
        assert self.child.stdin is not None and self.child.stdout is not None
        if self.doorbell:
            self.doorbell.listen_to(self.child.stdout.fileno())
        self._streams = (self.child.stdin, self.child.stdout)
        self._to = self.child.stdin.fileno()
        self._read = self.child.stdout.read
        with contextlib.suppress(ImportError, AttributeError, OSError):
            import fcntl

            for stream in self._streams:
                fcntl.fcntl(stream, fcntl.F_SETPIPE_SZ, PIPE_BYTES)

    def greet(self) -> None:
        """Ends the warming up, and makes sure that this is the right nefc."""
        if self._greeted:
            return
        wanted = f"this package needs nefc {VERSION}; {HOW_TO_INSTALL}"
        try:
            with contextlib.suppress(OSError):
                self._write(self._frame({"type": "close", "sessions": []}, 0, 0))
            version = self.receive_message()[0].get("version")
        except ProcessLost as error:
            # A signal is no fault of the installation.
            if (self.child.returncode or 0) < 0:
                raise
            raise InstallationError(f"{error}\n{wanted}") from None
        if version != VERSION:
            self.end()
            raise InstallationError(f"nefc has version {version}, but {wanted}")
        self._greeted = True

    def end(self) -> None:
        """It keeps nothing that could be lost, so it is not asked first."""
        if self.alive:
            self.alive = False
            self.child.kill()
            self.child.wait()
            self._close_streams()

    def disown(self) -> None:
        """After a fork, the child must neither use nor end its parent's Node."""
        self.alive = False
        self.child.returncode = 0
        self._close_streams()

    def _close_streams(self) -> None:
        # After a fork, a buffer's lock may be held by a thread that is gone.
        for stream in (*self._streams, self._errors):
            with contextlib.suppress(OSError):
                getattr(stream, "raw", stream).close()

    def _lost(self) -> ProcessLost:
        if not self.alive:
            return ProcessLost("nefc was stopped")
        with contextlib.suppress(OSError):
            self._streams[0].close()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.child.wait(PATIENCE_SECONDS)
        self._errors.seek(0)
        said = self._errors.read()[-2000:].decode(errors="replace").strip()
        self.end()
        return ProcessLost(f"nefc stopped answering, with exit code {self.child.returncode}. {said}")

    def _write(self, data: bytes | memoryview) -> None:
        done = os.write(self._to, data)
        while done < len(data):
            done += os.write(self._to, memoryview(data)[done:])

    @staticmethod
    def _frame(message: Mapping[str, object], session: int, array_bytes: int) -> bytes:
        text = json.dumps(message, separators=(",", ":"), check_circular=False).encode()
        return HEAD.pack(MESSAGE, session, len(text), array_bytes) + text + bytes(-len(text) % 8)

    def send(self, kind: int, session: int, count: int, array: bytes) -> None:
        try:
            self._write(HEAD.pack(kind, session, count, len(array)) + array)
        except OSError:
            raise self._lost() from None
        if self.doorbell:
            self.doorbell.ring()

    def send_message(self, message: Mapping[str, object], session: int = 0, arrays: Sequence[memoryview] = ()) -> None:
        try:
            self._write(self._frame(message, session, sum(array.nbytes for array in arrays)))
            for array in arrays:
                if array.nbytes > 0:
                    self._write(array.cast("B"))
        except OSError:
            raise self._lost() from None

    def receive(self) -> tuple[int, int, Message | None, bytes]:
        """A frame's kind, count, message and array."""
        try:
            kind, _, count, size = HEAD.unpack(self._read(HEAD.size))
            if kind <= ABORT:
                message = json.loads(self._read(count + -count % 8)[:count]) if kind == MESSAGE else None
                array = self._read(size)
                if len(array) == size and (kind != MESSAGE or isinstance(message, dict)):
                    return kind, count, message, array
        except (struct.error, ValueError, OSError):
            pass
        raise self._lost()

    def receive_message(self) -> tuple[Message, bytes]:
        _, _, message, array = self.receive()
        if message is None:
            raise self._lost()
        return message, array

    def request(
        self, message: Mapping[str, object], session: int = 0, arrays: Sequence[memoryview] = ()
    ) -> tuple[Message, bytes]:
        try:
            self.greet()
            self.close_dropped()
            self.send_message(message, session, arrays)
            return self.receive_message()
        except BaseException:
            # The pipe may be in the middle of a frame.
            self.end()
            raise

    def close_dropped(self) -> None:
        if self.dropped:
            sessions = [self.dropped.pop() for _ in range(len(self.dropped))]
            self.send_message({"type": "close", "sessions": sessions})
