"""Runs a script or a notebook as the main program of this process."""

import builtins
import linecache
import os
import sys
import time
import traceback
from collections.abc import Callable
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import ModuleType, TracebackType

import nengo

from nefc.scripts import substitution
from nefc.scripts.job import Job
from nefc.scripts.notebooks import cells
from nefc.scripts.recording import Recorder

# The synapse of the probes that a model without any is given, in seconds.
PROBE_SYNAPSE = 0.03


def _run_notebook(path: Path, names: dict[str, object], forgives: Callable[[Exception], bool]) -> None:
    os.environ.setdefault("MPLBACKEND", "Agg")
    os.chdir(path.parent)
    names["display"] = lambda *shown, **_: print(*shown)
    for name, source in cells(path):
        linecache.cache[name] = (len(source), None, source.splitlines(keepends=True), name)
        try:
            exec(compile(source, name, "exec"), names)
        except Exception as error:
            if not forgives(error):
                raise
            traceback.print_exc()
        # As in Jupyter, a figure ends with its cell.
        if pyplot := sys.modules.get("matplotlib.pyplot"):
            pyplot.close("all")


def _add_probes(model: nengo.Network) -> None:
    """Probes the model's own ensembles and nodes, and the outputs of its networks."""
    targets = [*model.ensembles, *model.nodes]
    for network in model.networks:
        targets.append(getattr(network, "output", None))
        # A module of nengo.spa maps each output's name to the object and its vocabulary.
        if (legacy := sys.modules.get("nengo.spa.module")) and isinstance(network, legacy.Module):
            targets.extend(target for target, _ in network.outputs.values())
    probed = [target for target in targets if isinstance(target, nengo.Ensemble | nengo.Node) and target.size_out > 0]
    with model:
        for target in dict.fromkeys(probed):
            nengo.Probe(target, synapse=PROBE_SYNAPSE)


def _run_model(job: Job, model: object) -> None:
    """A script for Nengo GUI only defines `model`."""
    script = job.argv[0]
    if not isinstance(model, nengo.Network):
        if job.time is not None and job.folder is None:
            sys.exit(f"nefc: --time needs a nengo.Network named `model`, and {script} defines none")
    elif job.time is None:
        # A child's simulators are not seen from here.
        if not any(name.startswith("multiprocessing.popen_") for name in sys.modules):
            print(f"nefc: {script} defines `model` but does not run it; put --time SECONDS before it", file=sys.stderr)
    else:
        if job.folder is not None and not model.all_probes:
            _add_probes(model)
        started = time.perf_counter()
        with nengo.Simulator(model) as simulator:
            built = time.perf_counter()
            simulator.run(job.time)
        if job.folder is None:
            print(f"Built `model` in {built - started:.3g} s, and ran it in {time.perf_counter() - built:.3g} s.")


def _hide_own_frames(error: BaseException) -> None:
    """Python reports the error and picks the exit code as usual, but with the script's frame first."""
    frames = error.__traceback__
    while frames is not None and frames.tb_frame.f_code.co_filename == __file__:
        frames = frames.tb_next
    report = sys.excepthook

    def hook(kind: type[BaseException], value: BaseException, _: TracebackType | None) -> None:
        # The built-in hook reads source from files, and a cell has none.
        shown = traceback.print_exception if report is sys.__excepthook__ else report
        shown(kind, value.with_traceback(frames), frames)

    sys.excepthook = hook


def run(job: Job) -> None:
    path = Path(job.argv[0]).absolute()
    substitution.substitute(job)
    recorder = None if job.folder is None else Recorder(job, Path(job.folder))
    main = ModuleType("__main__")
    names = vars(main)
    names.update(__builtins__=builtins, __annotations__={})
    sys.modules["__main__"] = main
    sys.argv = list(job.argv)
    if not getattr(sys.flags, "safe_path", sys.flags.isolated):
        sys.path[0] = str(path.resolve().parent)
    try:
        if path.suffix == ".ipynb":
            _run_notebook(path, names, lambda error: recorder is not None and recorder.forgives(error))
        else:
            names.update(__file__=str(path), __cached__=None, __loader__=SourceFileLoader("__main__", str(path)))
            exec(compile(path.read_bytes(), str(path), "exec"), names)
        if not (recorder.records if recorder else substitution.Simulator.was_made):
            _run_model(job, names.get("model"))
        elif job.time is not None and recorder is None:
            print(f"nefc: --time was not used, since {job.argv[0]} makes its own simulator", file=sys.stderr)
    except BaseException as error:
        if recorder is not None and not isinstance(error, SystemExit):
            recorder.failure = f"{type(error).__name__}: {error}"
        _hide_own_frames(error)
        raise
