"""What `--compare` runs and prints."""

import math
import sys
import tempfile
from pathlib import Path

from nefc.scripts.comparing import AGREEMENT, FILTER, Difference, Outcome, agree, differences, in_nengo, record
from nefc.scripts.job import Job
from nefc.scripts.recording import Record


def _table(rows: list[list[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for name, *cells in rows:
        numbers = (cell.rjust(width) for cell, width in zip(cells, widths[1:], strict=True))
        print("  ".join(["", name.ljust(widths[0]), *numbers]).rstrip())


def _share(value: float | None) -> str:
    return "" if value is None else f"{value:.2g}" if math.isfinite(value) else "no match"


def _times(name: str, theirs: float, ours: float) -> list[str]:
    return [name, f"{theirs:.3f} s", f"{ours:.3f} s", f"{theirs / ours:.1f}x" if ours > 0 else ""]


def _print_simulator(number: int, theirs: Record, ours: Record, found: list[Difference]) -> None:
    steps = f"{ours.steps} steps" + ("" if ours.steps == theirs.steps else f", but {theirs.steps} in Nengo")
    print(f"\nSimulator {number + 1}: {steps}")
    _table(
        [
            ["time", "Nengo", "nefc", "ratio"],
            _times("build", theirs.build, ours.build),
            _times("run", theirs.run, ours.run),
            _times("total", theirs.build + theirs.run, ours.build + ours.run),
        ]
    )
    if rows := [[one.probe, _share(one.raw), _share(one.filtered)] for one in found if one.simulator == number]:
        print()
        _table([["probe", "difference", "filtered"], *rows])


def compare(job: Job) -> int:
    """Gives the exit code of the first run that fails, or 0."""
    with tempfile.TemporaryDirectory(prefix="nefc-") as scratch:

        def run(title: str, variant: Job) -> Outcome:
            print(f"nefc: running {job.argv[0]} in {title}", file=sys.stderr, flush=True)
            return record(variant, Path(tempfile.mkdtemp(dir=scratch)))

        theirs = run("Nengo", in_nengo(job))
        ours = run("nefc", job)
        found = differences(theirs, ours)
        notes = []
        if not agree(found) and theirs.has_unseeded_process and not (theirs.failure or ours.failure):
            plain = run("Nengo without its optimizer", in_nengo(job, optimize=False))
            if plain.failure is None and not agree(differences(theirs, plain)):
                found = differences(plain, ours)
                notes.append(
                    "Nengo's optimizer changes the results here: it reorders the random numbers of unseeded processes.\n"
                    "So the differences are from Nengo with optimize=False. The times are with the optimizer."
                )

        for number, pair in enumerate(zip(theirs.records, ours.records, strict=False)):
            _print_simulator(number, *pair, found)
        if found and ours.records:
            notes.append(
                "A difference is the RMS of nefc minus Nengo, over the RMS of Nengo. "
                f"Spiky probes are also filtered, by {FILTER * 1000:g} ms."
            )
        if any(AGREEMENT < one.size < math.inf for one in found):
            notes.append(
                "nefc computes in 32 bits and Nengo in 64. That can move a spike by a step, "
                "and recurrent or chaotic models then drift apart."
            )
        if len(theirs.records) != len(ours.records):
            notes.append(
                f"The number of simulators was {len(theirs.records)} in Nengo and {len(ours.records)} in nefc."
            )
        if theirs.has_children or ours.has_children:
            notes.append("Simulators in child processes ran, but are not compared.")
        elif not (theirs.records or ours.records):
            notes.append("The script made no simulator, so there is nothing to compare.")
        notes += [
            f"It failed in {name}: {one.failure}" for name, one in (("Nengo", theirs), ("nefc", ours)) if one.failure
        ]
        print("", *notes, sep="\n")
        code = theirs.exit_code or ours.exit_code
        # A shell gives 128 + n for a process that signal n ended.
        return code if code >= 0 else 128 - code
