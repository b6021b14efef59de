"""Finds the nefc to run, as the ``nefc`` command does."""

import json
import os
import shutil

from nefc_launcher import HOW_TO_INSTALL, InstallationError, command

__all__ = ["HOW_TO_INSTALL", "InstallationError", "command", "command_for_webgpu"]


def _installed_from() -> str | None:
    """pip notes the folder that it installed from, which lies in a checkout or in npm's package."""
    from importlib import metadata
    from urllib.parse import urlparse
    from urllib.request import url2pathname

    try:
        origin = json.loads(metadata.distribution("nefc").read_text("direct_url.json") or "{}").get("url", "")
    except metadata.PackageNotFoundError:
        return None
    if not origin.startswith("file:"):
        return None
    return os.path.join(url2pathname(urlparse(origin).path), os.pardir, "dist", "cli.js")


def command_for_webgpu() -> list[str]:
    """The wheel cannot carry WebGPU's native package, so this prefers a nefc that npm has installed."""
    if not os.environ.get("NEFC_BIN"):
        on_path = (shutil.which("nefc", path=folder) for folder in os.get_exec_path())
        for program in (*on_path, _installed_from()):
            if program is not None and os.path.isfile(program) and os.path.realpath(program).endswith(".js"):
                return command(program)
    return command()
