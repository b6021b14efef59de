"""Runs scripts in both simulators, and prints a line of JSON for each. Its argument is the request, in JSON."""

import json
import math
import shutil
import sys
from dataclasses import replace
from pathlib import Path

from nefc.scripts.comparing import AGREEMENT, EXIT_CODE, agree, differences, in_nengo, load, record
from nefc.scripts.job import Job

# How long a script runs if it only defines a model, in seconds.
DEFAULT_SECONDS = 5
# Two roundings of one model drift apart by amounts that are alike only in their order of magnitude.
ROUNDING_MARGIN = 3
# When a chaotic model parts from itself is a matter of chance, so several roundings are tried.
# Each says whether Nengo also takes nefc's decoders.
ROUNDINGS = (False, False, True, True)


def times(outcome):
    def total(key):
        return sum(getattr(one, key) for one in outcome.records)

    return {
        "total": total("build") + total("run"),
        "wait": total("build_wait") + total("run_wait"),
        "stepping": total("run") - total("run_wait"),
    }


def largest(found):
    return max((one.size for one in found), default=0)


def explain(job, run, theirs, ours, found):
    """Whether further runs account for each probe that differs, and what they showed."""
    notes = []
    options = {}
    if theirs.has_unseeded_process:
        # The optimizer may give these other noise in each run, which must not pass for the effect of rounding.
        options = {"optimize": False}
        plain = run("nengo-unoptimized", in_nengo(job, **options))
        if plain.failure:
            return False, f"fails in Nengo without its optimizer: {plain.failure}"
        found = differences(plain, ours)
        if not agree(differences(theirs, plain)):
            notes.append(f"the optimizer reorders Nengo's noise; {largest(found):.2g} without it")
        theirs = plain
    left = [k for k, one in enumerate(found) if one.size > AGREEMENT]
    if left:
        exact = differences(theirs, run("nefc-reference", replace(job, options={"backend": "reference"})))
        close = [k for k in left if exact[k].size <= AGREEMENT]
        if close:
            notes.append(f"nefc in 64 bits differs by {largest(exact[k] for k in close):.2g}")
        left = [k for k in left if k not in close]

    alike = []
    moved = [0] * len(found)
    for seed, borrows in enumerate(ROUNDINGS):
        if left:
            control = replace(in_nengo(job, **options), rounding_seed=seed, borrows_decoders=borrows)
            measured = differences(theirs, run(f"nengo-rounded-{seed}", control))
            moved = [
                max(most, one.size if math.isfinite(one.size) else 0) for most, one in zip(moved, measured, strict=True)
            ]
            alike += [k for k in left if found[k].size <= ROUNDING_MARGIN * moved[k]]
            left = [k for k in left if k not in alike]
            cause = "32-bit errors and nefc's decoders" if borrows else "32-bit errors"
    if alike:
        notes.append(f"{cause} move Nengo by {max(moved[k] for k in alike):.2g}")
    if left:
        k = max(left, key=lambda k: found[k].size)
        notes.append(
            f"simulator {found[k].simulator + 1}, probe {found[k].probe} differs by {found[k].size:.2g}"
            f" (Nengo rounded {moved[k]:.2g}, nefc in 64 bits {exact[k].size:.2g})"
        )
    return not left, "; ".join(notes)


def measure(path, results, cap, reuse):
    def run(name, job):
        folder = results / name
        if reuse and job.simulator == "nengo" and not job.borrows_decoders and (folder / EXIT_CODE).exists():
            return load(folder)
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        with (folder / "output.txt").open("wb") as log:
            return record(job, folder, log)

    if not reuse:
        shutil.rmtree(results, ignore_errors=True)
    job = Job([path], time=None if path.endswith(".ipynb") else DEFAULT_SECONDS, cap=cap, decoder_cache=False)
    theirs = run("nengo", in_nengo(job))
    if theirs.failure:
        return {"kind": "apart", "note": f"fails in Nengo: {theirs.failure}"}
    if not theirs.records:
        return {"kind": "apart", "note": "makes no simulator"}
    ours = run("nefc", job)
    if failure := ours.failure or next((error for error in ours.forgiven if error not in theirs.forgiven), None):
        return {"kind": "failed", "note": failure}
    if [one.steps for one in ours.records] != [one.steps for one in theirs.records]:
        return {"kind": "failed", "note": "its simulators or their steps are not those in Nengo"}
    found = differences(theirs, ours)
    accounted, note = (True, "" if found else "no probes") if agree(found) else explain(job, run, theirs, ours, found)
    cut = [f"after the cap, {len(theirs.forgiven)} of its cells fail in Nengo"] if theirs.forgiven else []
    return {
        "kind": "ran",
        "nengo": times(theirs),
        "nefc": times(ours),
        "difference": f"{largest(found):.2g}",
        "accounted": accounted,
        "note": "; ".join(filter(None, [note, *cut])),
    }


if __name__ == "__main__":
    request = json.loads(sys.argv[1])
    for name, path in request["scripts"]:
        result = measure(path, Path(request["results"], name), request["cap"], request["reuse"])
        print(json.dumps({"name": name, **result}), flush=True)
