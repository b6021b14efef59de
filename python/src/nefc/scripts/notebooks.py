"""Reads a notebook's cells as plain Python."""

import io
import json
import re
import sys
import tokenize
from collections.abc import Iterator
from pathlib import Path

MAGIC = re.compile(r"(?P<indent>\s*)(?P<target>[\w.,\s]+=\s*)?(?P<command>[%!].*)")
HELP = re.compile(r"(?P<indent>\s*)(\?.*|[\w.]+\?\??\s*)")
# These measure or quieten the code that follows their options. That code runs once.
WRAPPER = re.compile(r"%%?(time|timeit|prun|capture)\b(\s+-([nrpls]\s*\w+|[qoc]\b))*\s*(?P<code>.*)")
# These change only how a notebook looks or reloads.
COSMETIC = re.compile(r"%(matplotlib|config|load_ext|reload_ext|autoreload|autosave)\b.*")
DIRECTORY = re.compile(r"%cd\s+(?P<path>[^-\s].*?)\s*")
VARIABLE = re.compile(r"%env\s+(?P<name>\w+)\s*[=\s]\s*(?P<value>.*?)\s*")


def _starts_statement(before: list[str]) -> bool:
    """False inside a string or brackets, or after a backslash, where % is Python's own."""
    try:
        list(tokenize.generate_tokens(io.StringIO("".join(f"{line}\n" for line in before)).readline))
    except (tokenize.TokenError, SyntaxError):
        return False
    return True


def _skip(command: str, where: str) -> str:
    print(f"nefc: {where}: skipped `{command}`, which needs Jupyter or a shell", file=sys.stderr)
    return "pass"


def _statement(target: str, command: str, where: str) -> str:
    if (wrapper := WRAPPER.fullmatch(command)) and wrapper["code"]:
        return target + wrapper["code"]
    if directory := DIRECTORY.fullmatch(command):
        path = directory["path"].strip("'\"")
        return f"__import__('os').chdir(__import__('os').path.expanduser({path!r}))"
    if variable := VARIABLE.fullmatch(command):
        return f"__import__('os').environ[{variable['name']!r}] = {variable['value']!r}"
    return "pass" if WRAPPER.fullmatch(command) or COSMETIC.fullmatch(command) else _skip(target + command, where)


def _python(source: str, where: str) -> str:
    """Each line keeps its number."""
    lines: list[str] = []
    remaining = iter(source.split("\n"))
    for line in remaining:
        found = MAGIC.fullmatch(line) or HELP.fullmatch(line)
        if found is None or not _starts_statement(lines):
            lines.append(line)
        elif found.re is HELP:
            lines.append(f"{found['indent']}pass")
        elif found["command"].startswith("%%"):
            wrapper = WRAPPER.fullmatch(found["command"])
            if wrapper is None:
                return _skip(found["command"], where)
            # Only %%timeit and %%prun take code on their own line.
            lines.append(wrapper["code"] if wrapper[1] in ("timeit", "prun") else "")
        else:
            parts = [found["command"]]
            while parts[-1].endswith("\\"):
                parts[-1:] = [parts[-1][:-1], next(remaining, "")]
            lines.append(found["indent"] + _statement(found["target"] or "", " ".join(parts), where))
            lines.extend([""] * (len(parts) - 1))
    return "\n".join(lines)


def cells(path: Path) -> Iterator[tuple[str, str]]:
    """Each code cell's name and Python source. Cells are counted from 1, and only those of code count."""
    try:
        listed = json.loads(path.read_bytes())["cells"]
        sources = ["".join(cell["source"]) for cell in listed if cell["cell_type"] == "code"]
    except (ValueError, KeyError, TypeError):
        sys.exit(f"nefc: {path} is not a notebook of format 4; open it in Jupyter and save it again")
    for number, source in enumerate(sources, 1):
        name = f"{path}, cell {number}"
        yield name, _python(source, name)
