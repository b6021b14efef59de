"""Finds the nefc to run."""

import json
import os
import shutil
from importlib import metadata
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

from nefc.errors import InstallationError

HOW_TO_INSTALL = "run `npm ci` in a checkout of nefc and set NEFC_BIN to its dist/cli.js, or put nefc on your PATH"


def _checkouts() -> list[Path]:
    """pip notes the folder that it installed from. An editable install still lies in it."""
    try:
        origin = json.loads(metadata.distribution("nefc").read_text("direct_url.json") or "{}").get("url", "")
    except metadata.PackageNotFoundError:
        origin = ""
    noted = [Path(url2pathname(urlparse(origin).path)).parent] if origin.startswith("file:") else []
    return [*noted, *Path(__file__).resolve().parents[3:4]]


def _find() -> Path:
    named = os.environ.get("NEFC_BIN")
    if named:
        found = Path(named) if Path(named).is_file() else shutil.which(named)
        if found is None:
            raise InstallationError(f"NEFC_BIN is {named}, but there is no such file; {HOW_TO_INSTALL}")
        return Path(found)
    on_path = shutil.which("nefc")
    candidates = [Path(on_path)] if on_path else [checkout / "dist" / "cli.js" for checkout in _checkouts()]
    for candidate in candidates:
        if candidate.is_file():
            return candidate
    raise InstallationError(f"nefc was not found; {HOW_TO_INSTALL}")


def command() -> list[str]:
    program = _find().resolve()
    if program.suffix not in (".js", ".mjs"):
        return [str(program)]
    node = shutil.which("node")
    if node is None:
        raise InstallationError("nefc needs Node, which is not on your PATH; install Node 20.19 or later")
    return [node, str(program)]
