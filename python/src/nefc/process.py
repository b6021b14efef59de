"""One long-lived nefc, and the frames that go to it and come from it."""

import contextlib
import json
import struct
import subprocess
import tempfile
import weakref
from collections.abc import Mapping
from typing import IO, TypedDict

from nengo.exceptions import SimulationError

from nefc.errors import InstallationError
from nefc.locate import HOW_TO_INSTALL, command

VERSION = "0.1.0"
# The lengths of a frame's JSON and of its array.
HEAD = struct.Struct("<II")
MOST_MESSAGE_BYTES = 2**26
PATIENCE_SECONDS = 2


class Message(TypedDict, total=False):
    type: str
    version: str
    failure: str
    probes: list[tuple[str, int]]
    steps: int
    lengths: list[int]
    node: int
    t: float


def _end(child: "subprocess.Popen[bytes]", errors: IO[bytes]) -> None:
    """nefc exits once its input is closed."""
    for stream in (child.stdin, child.stdout, errors):
        with contextlib.suppress(OSError):
            if stream is not None:
                stream.close()
    try:
        child.wait(PATIENCE_SECONDS)
    except subprocess.TimeoutExpired:
        child.kill()
        child.wait()


class Process:
    def __init__(self) -> None:
        program = command()
        self._errors = tempfile.TemporaryFile()
        try:
            self.child = subprocess.Popen(
                [*program, "pipe"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=self._errors
            )
        except OSError as error:
            self._errors.close()
            raise InstallationError(f"cannot start {program[-1]}: {error}; {HOW_TO_INSTALL}") from error
        assert self.child.stdin is not None and self.child.stdout is not None
        self._to, self._from = self.child.stdin, self.child.stdout
        self.close = weakref.finalize(self, _end, self.child, self._errors)

    def greet(self) -> None:
        wanted = f"this package needs nefc {VERSION} on Node 20.19 or later; install both from the same checkout"
        try:
            version = self.receive()[0].get("version")
        except SimulationError as error:
            raise InstallationError(f"{error}\n{wanted}") from None
        if version != VERSION:
            raise InstallationError(f"nefc has version {version}, but {wanted}")

    def _lost(self) -> SimulationError:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.child.wait(PATIENCE_SECONDS)
        self._errors.seek(0)
        said = self._errors.read()[-2000:].decode(errors="replace").strip()
        self.close()
        return SimulationError(f"nefc stopped answering, with exit code {self.child.returncode}. {said}")

    def send(self, message: Mapping[str, object], array: bytes = b"") -> None:
        text = json.dumps(message).encode()
        try:
            self._to.write(HEAD.pack(len(text), len(array)) + text + array)
            self._to.flush()
        except OSError:
            raise self._lost() from None

    def receive(self) -> tuple[Message, bytes]:
        with contextlib.suppress(struct.error, ValueError):
            text_bytes, array_bytes = HEAD.unpack(self._from.read(HEAD.size))
            if text_bytes <= MOST_MESSAGE_BYTES:
                message: Message = json.loads(self._from.read(text_bytes))
                array = self._from.read(array_bytes)
                if isinstance(message, dict) and len(array) == array_bytes:
                    return message, array
        raise self._lost()
