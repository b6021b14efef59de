"""Puts the compiler into the wheel and the source package. In a checkout, it has npm build the compiler first."""

import shutil
import subprocess
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# What the compiler reads when it runs, and what it is built from.
CARRIED = ["package.json", "LICENSE", "dist", "std", "schema"]
SOURCES = ["package.json", "package-lock.json", "tsdown.config.ts", "src/**/*", "scripts/*", "schema/*"]
FOLDERS = {"wheel": "nefc/_compiler", "sdist": "compiler"}


def _is_built(checkout: Path) -> bool:
    program = checkout / "dist" / "cli.js"
    changed = max(path.stat().st_mtime for pattern in SOURCES for path in checkout.glob(pattern))
    return program.is_file() and program.stat().st_mtime >= changed


def _build(checkout: Path) -> None:
    # `npm ci` ends with a build, unless the user's settings turn scripts off.
    steps = [["run", "build"]] if (checkout / "node_modules").exists() else [["ci", "--include=dev"], ["run", "build"]]
    for step in steps:
        if _is_built(checkout):
            return
        npm = shutil.which("npm")
        if npm is None:
            raise RuntimeError(
                "Building nefc from a checkout needs npm, which is not on your PATH. Install Node 20.19 or later with"
                " npm (`conda install -c conda-forge nodejs`, or your system's packages), or install a wheel of nefc."
            )
        if subprocess.run([npm, *step], cwd=checkout).returncode != 0:
            raise RuntimeError(
                f"`npm {' '.join(step)}` failed in {checkout}; see its output above. It needs Node 20.19 or later."
                " Run `npm ci` there, and then pip again."
            )


class CompilerHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        # A source package has the compiler inside it. A checkout and npm's package have it one folder up.
        inside = Path(self.root, FOLDERS["sdist"])
        compiler = inside if inside.is_dir() else Path(self.root).parent
        if (compiler / "tsdown.config.ts").is_file():
            _build(compiler)
        if not (compiler / "dist" / "cli.js").is_file():
            raise RuntimeError(
                f"nefc's compiler is not in {compiler}. Install from the python folder of a whole checkout."
            )
        if version != "editable":
            for name in CARRIED:
                build_data["force_include"][str(compiler / name)] = f"{FOLDERS[self.target_name]}/{name}"
