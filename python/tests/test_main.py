"""`python -m nefc`, run as a user runs it. Where Python's own behaviour is expected, Python gives it."""

import json
import re
import subprocess
import sys
import textwrap

import numpy as np
import pytest

from nefc.scripts.comparing import differences, in_nengo, record
from nefc.scripts.job import Job
from nefc.scripts.notebooks import cells

MODEL = """
import nengo
with nengo.Network() as model:
    pool = nengo.Ensemble(30, 1, label="pool")
    nengo.Connection(nengo.Node(0.5, label="stimulus"), pool)
"""


@pytest.fixture
def write(tmp_path):
    def to_file(*parts, name="script.py"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_text("".join(map(textwrap.dedent, parts)))
        return str(path)

    return to_file


@pytest.fixture
def python(tmp_path):
    return lambda *args: subprocess.run([sys.executable, *args], cwd=tmp_path, capture_output=True, text=True)


def notebook(*sources):
    code = [{"cell_type": "code", "source": source.splitlines(keepends=True)} for source in sources]
    return json.dumps({"cells": [{"cell_type": "markdown", "source": "Not code."}, *code]})


def printed_differences(output):
    return {
        name: [float(size) for size in sizes.split()] for name, sizes in re.findall(r"  \d+\. (.+?)  +(.+)", output)
    }


@pytest.mark.parametrize("ending", ["sys.exit(3)", "neighbour.fail()", "raise KeyboardInterrupt", "def broken(:"])
def test_a_script_sees_and_gives_what_it_does_in_python(write, python, ending):
    write("def fail():\n    raise ValueError('no')\n", name="inner/neighbour.py")
    shown = "sys.argv, sys.path[0], __name__, __file__, __spec__, sorted(globals()), vars(__main__) is globals()"
    write(f"import sys, neighbour, __main__\nprint({shown})\n{ending}\n", name="inner/script.py")
    argv = ["inner/script.py", "--help", "--", "--compare", "two words"]
    theirs = python(*argv)
    ours = python("-m", "nefc", *argv)
    assert theirs.returncode != 0
    assert (ours.returncode, ours.stdout, ours.stderr) == (theirs.returncode, theirs.stdout, theirs.stderr)


@pytest.mark.parametrize("method", ["fork", "spawn", "forkserver"])
def test_every_name_for_the_simulator_is_nefc_in_children_too(write, python, method):
    script = write(
        MODEL,
        """
        import multiprocessing, sys, nefc
        from nengo import Simulator
        class Mine(nengo.simulator.Simulator):
            pass
        def trial(_):
            with Mine(model) as sim:
                sim.run(0.01)
            return sim.n_steps, [issubclass(one, nefc.Simulator) for one in (Mine, Simulator, nengo.Simulator)]
        if __name__ == "__main__":
            with multiprocessing.get_context(sys.argv[1]).Pool(1) as workers:
                print(workers.map(trial, [0]))
        """,
    )
    result = python("-m", "nefc", script, method)
    assert result.stdout == "[(10, [True, True, True])]\n", result.stderr
    assert "--time" not in result.stderr


def test_options_reach_the_simulator(write, python):
    script = write(
        """
        import nefc, nengo
        nefc.Simulator.__init__ = lambda self, network, **options: print(sorted(options.items()))
        nengo.Simulator(None, dt=0.002)
        """
    )
    result = python("-m", "nefc", "--strict", "--backend", "reference", "--threads", "1", script)
    assert result.stdout == "[('backend', 'reference'), ('dt', 0.002), ('strict', True), ('threads', 1)]\n"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "give a script"),
        (["missing.py"], "there is no file missing.py"),
        (["--time", "-1", "empty.py"], "positive number of seconds"),
        (["--time", "1", "empty.py"], "named `model`"),
        (["empty.ipynb"], "empty.ipynb is not a notebook"),
    ],
)
def test_bad_input_is_named(write, python, arguments, message):
    write("", name="empty.py")
    write("", name="empty.ipynb")
    result = python("-m", "nefc", *arguments)
    assert result.returncode != 0
    assert message in result.stderr
    assert "Traceback" not in result.stderr


def test_a_script_that_only_defines_a_model(write, python):
    script = write(MODEL)
    assert "--time SECONDS" in python("-m", "nefc", script).stderr
    output = python("-m", "nefc", "--compare", "--time", "0.05", script).stdout
    assert "Simulator 1: 50 steps" in output
    assert list(printed_differences(output)) == ["decoded_output of pool", "output of stimulus"]


def test_a_notebook_runs_and_names_the_cell_that_fails(write, python):
    run = "%%time\nwith nengo.Simulator(model) as sim:\n    %time sim.run(0.01)\ndisplay(sim.n_steps, type(sim).__module__)"
    result = python("-m", "nefc", write(notebook("%matplotlib inline" + MODEL, run, "\n1 / 0"), name="a.ipynb"))
    assert result.stdout.startswith("10 nefc.")
    assert result.returncode == 1
    assert re.search(r'last\):\n  File ".*a.ipynb, cell 3", line 2, in <module>\n    1 / 0', result.stderr)


def test_magics_are_told_from_python(write, tmp_path, capsys):
    source = 'a = (7\n     % 4)\nb = """\n!kept\n"""\nif a:\n    !echo it\'s \\\n  skipped\nc = %time a + 1\nlen?\n%timeit -n 1 -r1 d = 5'
    write(notebook(source, "%%bash\nnot Python"), name="a.ipynb")
    names = {}
    for _, code in cells(tmp_path / "a.ipynb"):
        exec(code, {}, names)
    assert names == {"a": 3, "b": "\n!kept\n", "c": 4, "d": 5}
    assert re.findall(r"cell (\d): skipped `(\S+)", capsys.readouterr().err) == [("1", "!echo"), ("2", "%%bash`,")]


def test_compare_gives_both_the_same_seeds_and_sees_every_simulator(write, python):
    script = write(
        MODEL,
        """
        import random, numpy as np
        def drawn():
            return [random.random(), np.random.rand(), np.random.RandomState().rand(), np.random.default_rng().random()]
        with model:
            nengo.Probe(pool, synapse=0.05, label="value")
            nengo.Probe(pool.neurons, label="spikes")
        with nengo.Simulator(model) as sim:
            sim.run(0.1)
            sim.reset()
            sim.run_steps(20)
        with model:
            nengo.Probe(nengo.Node(drawn()), label="drawn")
        sim = nengo.Simulator(model)
        for _ in range(30):
            sim.step()
        del sim
        """,
    )
    result = python("-m", "nefc", "--compare", script)
    assert result.returncode == 0, result.stderr
    assert re.findall(r"Simulator \d: (.*)", result.stdout) == ["120 steps", "30 steps"]
    found = printed_differences(result.stdout)
    assert [len(found[name]) for name in ("spikes", "drawn")] == [2, 1]
    # Other seeds would give differences near 1. One spike that moves by a step gives about 0.01.
    assert max(sizes[-1] for sizes in found.values()) < 0.05


def test_compare_measures_a_known_difference_and_reports_a_failure(write, python):
    script = write(
        """
        import nengo
        is_nefc = nengo.Simulator.__module__.startswith("nefc")
        with nengo.Network() as model:
            nengo.Probe(nengo.Node(2.5 if is_nefc else 2), label="level")
        nengo.Simulator(model).run(0.01)
        assert not is_nefc, "late"
        """
    )
    result = python("-m", "nefc", "--compare", script)
    assert printed_differences(result.stdout) == {"level": [0.25]}
    assert "It failed in nefc: AssertionError: late" in result.stdout
    assert result.returncode == 1


def test_compare_is_not_misled_by_the_optimizer(write, python):
    script = write(
        """
        import nengo
        with nengo.Network() as model:
            for k in range(6):
                pool = nengo.Ensemble(10, 1, noise=nengo.processes.WhiteNoise())
                nengo.Connection(nengo.Node(nengo.processes.WhiteNoise(), size_out=1), pool)
                nengo.Probe(pool, synapse=0.01)
                nengo.Probe(pool.neurons, "input", label=f"noise {k}")
        with nengo.Simulator(model) as sim:
            sim.run(0.02)
        """
    )
    found = printed_differences(python("-m", "nefc", "--compare", script).stdout)
    # Other noise would give about 1. nefc sums a few terms in 32 bits.
    assert max(found[f"noise {k}"][0] for k in range(6)) < 1e-5


def test_a_job_can_cap_runs_and_round_nengo(write, tmp_path):
    script = write(
        """
        import nengo
        with nengo.Network() as model:
            nengo.Probe(nengo.Node(0.1))
        with nengo.Simulator(model, progress_bar=False) as sim:
            sim.run(0.003)
            sim.run(time_in_seconds=5)
            sim.run_steps(7)
        """
    )
    outcomes = []
    for seed in (None, 1):
        folder = tmp_path / str(seed)
        folder.mkdir()
        outcomes.append(record(in_nengo(Job([script], cap=0.005, rounding_seed=seed)), folder))
    assert outcomes[0].records[0].steps == 5
    assert differences(*outcomes)[0].raw == pytest.approx(float(np.float32(0.1)) / 0.1 - 1, rel=1e-6)


def test_nengo_can_borrow_the_decoders_of_nefc(write, tmp_path):
    script = write(
        MODEL,
        """
        with model:
            learned = nengo.Connection(pool, nengo.Node(size_in=1), learning_rule_type=nengo.PES(0))
            nengo.Probe(learned, "weights")
        with nengo.Simulator(model, progress_bar=False) as sim:
            sim.step()
        """,
    )
    job = Job([script])
    borrowing = record(in_nengo(Job([script], borrows_decoders=True)), tmp_path)
    (tmp_path / "nefc").mkdir()
    # nefc's probe holds them in 32 bits.
    assert differences(borrowing, record(job, tmp_path / "nefc"))[0].raw < 2**-24
