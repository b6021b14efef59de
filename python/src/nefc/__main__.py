"""`python -m nefc script.py` runs an unchanged script or notebook with nefc in place of `nengo.Simulator`."""

import argparse
import math
import sys
from pathlib import Path

from nefc.scripts.job import Job
from nefc.scripts.printing import compare
from nefc.scripts.running import run


def seconds(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise argparse.ArgumentTypeError(f"must be a positive number of seconds, not {text}")
    return float(text)


def count(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be at least 1, not {text}")
    return int(text)


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m nefc",
        usage="%(prog)s [options] script [arguments]",
        description="Runs an unchanged script or notebook with nefc in place of nengo.Simulator.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("--compare", action="store_true", help="run in Nengo too, and print the times and each probe's difference")
    add("--time", type=seconds, metavar="SECONDS", help="run the `model` of a script that makes no simulator")
    add("--strict", action="store_true", help="refuse a model if parts of it would stay in Python")
    add("--backend", choices=["cpu", "webgpu", "reference"], help="what computes the model (default: cpu)")
    add("--threads", type=count, metavar="N", help="the most threads to use (default: the cores available)")
    add("script", nargs=argparse.REMAINDER, help="a .py or .ipynb file, and then its own arguments")
    given = parser.parse_args()
    argv = given.script[1:] if given.script[:1] == ["--"] else given.script
    if not argv:
        parser.error("give a script or a notebook to run")
    if not Path(argv[0]).is_file():
        parser.error(f"there is no file {argv[0]}")
    options = {name: getattr(given, name) for name in ("strict", "backend", "threads") if getattr(given, name)}
    job = Job(argv, options=options, time=given.time)
    if given.compare:
        sys.exit(compare(job))
    run(job)


if __name__ == "__main__":
    main()
