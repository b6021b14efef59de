"""Finds the compiler and a Node to run it, and is the ``nefc`` command.

It lies outside the package, since importing that loads Nengo and starts Node.
"""

import functools
import os
import re
import shutil
import signal
import subprocess
import sys

OLDEST_NODE = (20, 19)
HOW_TO_GET_NODE = (
    f"install Node {OLDEST_NODE[0]}.{OLDEST_NODE[1]} or later, with `conda install -c conda-forge nodejs`"
    " or from your system's packages (`apt install nodejs`, `dnf install nodejs`, `brew install node`)"
)
HOW_TO_INSTALL = "install nefc again with pip, and leave NEFC_BIN unset or set it to the dist/cli.js of another build"
# The compiler's own exit code for a run that could not be done.
EXIT_FAILED = 3


class InstallationError(RuntimeError):
    """Node or nefc is missing, or is of the wrong version."""


def _compiler() -> str:
    named = os.environ.get("NEFC_BIN")
    if named:
        found = named if os.path.isfile(named) else shutil.which(named)
        if found is None:
            raise InstallationError(f"NEFC_BIN is {named}, but there is no such file; {HOW_TO_INSTALL}")
        return found
    here = os.path.dirname(os.path.realpath(__file__))
    # A wheel carries the compiler. An editable install lies in python/src of a checkout.
    for root in (os.path.join(here, "nefc", "_compiler"), os.path.join(here, os.pardir, os.pardir)):
        program = os.path.join(root, "dist", "cli.js")
        if os.path.isfile(program):
            return program
    raise InstallationError(f"nefc's compiler was not found; run `npm ci` if this is a checkout, or {HOW_TO_INSTALL}")


@functools.cache
def _check_version(node: str) -> None:
    # Node answers this before it starts its engine. An old one would fail later, with an error that names no cause.
    try:
        answer = subprocess.run([node, "--version"], stdin=subprocess.DEVNULL, capture_output=True)
    except OSError as error:
        raise InstallationError(f"cannot start {node}: {error}; {HOW_TO_GET_NODE}") from error
    said = (answer.stdout + answer.stderr).decode(errors="replace").strip()
    version = re.match(r"v(\d+)\.(\d+)\S*", said)
    if version is None:
        raise InstallationError(f"{node} does not work: asked for its version, it says {said!r}; {HOW_TO_GET_NODE}")
    if (int(version[1]), int(version[2])) < OLDEST_NODE:
        raise InstallationError(f"{node} is Node {version[0]}, which is too old for nefc; {HOW_TO_GET_NODE}")


def _node() -> str:
    node = shutil.which("node")
    if node is None:
        raise InstallationError(f"nefc needs Node, which is not on your PATH; {HOW_TO_GET_NODE}")
    _check_version(node)
    return node


def _node_flags() -> list[str]:
    """Under ``ulimit -v``, WASM must not reserve 10 GB of addresses for each memory."""
    if sys.platform == "linux":
        import resource

        if resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY:
            return ["--disable-wasm-trap-handler"]
    return []


def command(program: str | None = None) -> list[str]:
    """The start of a command line that runs the compiler, or this build of it."""
    program = os.path.realpath(program or _compiler())
    return [_node(), *_node_flags(), program] if program.endswith((".js", ".mjs")) else [program]


def main() -> int:
    # NEFC_BIN may lead back to this command, which then takes the compiler that it carries.
    environment = {name: value for name, value in os.environ.items() if name != "NEFC_BIN"}
    try:
        line = [*command(), *sys.argv[1:]]
        if sys.platform == "win32":
            # Windows cannot replace a process. Its console sends Ctrl-C to the child too.
            signal.signal(signal.SIGINT, lambda *_: None)
            return subprocess.call(line, env=environment)
        os.execve(line[0], line, environment)
    except InstallationError as error:
        print(f"error: {error}", file=sys.stderr)
    except OSError as error:
        print(f"error: cannot start the compiler: {error}; {HOW_TO_INSTALL}", file=sys.stderr)
    return EXIT_FAILED
