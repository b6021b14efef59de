"""Installs the wheel into a fresh environment, away from the checkout, where the only other program is Node."""

import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from urllib.parse import urljoin
from urllib.request import ProxyHandler, build_opener

import pytest

PYTHON_FOLDER = Path(__file__).resolve().parents[1]
SCRIPT = """
import nengo
import nefc

with nengo.Network(seed=1) as model:
    a = nengo.Ensemble(100, 1)
    nengo.Connection(nengo.Node(0.5), a)
    probe = nengo.Probe(a, synapse=0.05)
with nefc.Simulator(model) as sim:
    sim.run(1.0)
print(round(sim.data[probe][-1, 0], 1))
"""
# It needs std/ and the parser of quoted CSV cells.
SPEC = """
time: 0.1
params: { tau: 0.1 }
inputs: { push: { file: push.csv } }
ensembles: { a: { neurons: 50 } }
networks: { total: { use: std/integrator } }
connections:
  - { pre: push, post: a }
  - { pre: a, post: total.input, synapse: tau }
probes: { value: a }
checks: { follows: { probe: value, expect: 0.5, from: 0.05, rmse: 0.1 } }
"""


class Home:
    """A user's folder, with a virtual environment in it."""

    def __init__(self, folder):
        self.folder = folder
        self.programs = folder / "venv" / "bin"
        (folder / "node").mkdir()
        (folder / "node" / "node").symlink_to(shutil.which("node"))
        self.env = {"PATH": f"{self.programs}{os.pathsep}{folder / 'node'}", "HOME": str(folder)}

    def start(self, line, **env):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        return subprocess.Popen(line.split(), cwd=self.folder, env=self.env | env, text=True, **pipes)

    def run(self, line, code=0, **env):
        child = self.start(line, **env)
        said = "".join(child.communicate())
        assert child.returncode == code, said
        return said


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = Home(tmp_path_factory.mktemp("home"))
    own = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}

    def python(*arguments):
        subprocess.run([sys.executable, *arguments], cwd=home.folder, env=own, check=True)

    # The wheel is built from the source package, so both are tested.
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "sdist", "-d", home.folder], cwd=PYTHON_FOLDER, check=True
    )
    python("-m", "pip", "wheel", "--quiet", "--no-deps", "--no-build-isolation", *home.folder.glob("*.tar.gz"))
    python("-m", "venv", "--without-pip", "venv")
    python(
        "-m",
        "pip",
        "--python",
        home.programs / "python",
        "install",
        "--quiet",
        "--no-compile",
        *home.folder.glob("*.whl"),
    )
    (home.folder / "script.py").write_text(SCRIPT)
    (home.folder / "spec.yaml").write_text(SPEC)
    (home.folder / "push.csv").write_text('"t","x"\n0,0.5\n1,0.5\n')
    return home


def test_a_script_runs(home):
    assert home.run("python script.py").splitlines()[0] == "0.5"


@pytest.mark.parametrize(
    "line, said",
    [
        ("nefc init", "wrote model.yaml"),
        ("nefc run spec.yaml -o out/run.npz --plot out/run.svg", "wrote out/run.npz"),
        ("nefc check spec.yaml", "passed"),
        ("nefc compile spec.yaml -o compiled", "compiled"),
        ("nefc compile spec.yaml --emit code", "(module"),
        ("nefc report spec.yaml", ".html"),
        ("nefc sweep spec.yaml --vary tau=0.1,0.2 --jobs 2", "wrote out/spec-sweep.csv"),
    ],
)
def test_the_command_has_all_that_it_needs(home, line, said):
    assert said in home.run(line)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_the_viewer_is_served_until_a_signal(home, stop):
    with home.start("nefc view spec.yaml --no-open") as viewer:
        try:
            address = viewer.stdout.readline().strip()
            get = build_opener(ProxyHandler({})).open
            [script] = re.findall(r'<script[^>]* src="([^"]+)"', get(address).read().decode())
            assert b"WebSocket" in get(urljoin(address, script)).read()
        finally:
            viewer.send_signal(stop)
    assert viewer.returncode == -stop


def test_the_command_passes_exit_codes_and_loads_no_nengo(home):
    said = home.run("nefc run nowhere.yaml", code=2, PYTHONPROFILEIMPORTTIME="1")
    imported = {line.split("|")[-1].strip() for line in said.splitlines()}
    assert imported & {"nefc_launcher", "nefc", "nengo", "numpy"} == {"nefc_launcher"}


def test_webgpu_is_said_to_need_another_build(home):
    assert "set NEFC_BIN" in home.run("nefc run spec.yaml --backend webgpu", code=3)


def test_nefc_bin_names_another_build(home):
    (home.folder / "other.js").write_text("console.log('another build')")
    assert home.run("nefc", NEFC_BIN="other.js") == "another build\n"
    assert "no such file" in home.run("nefc", code=3, NEFC_BIN="nowhere.js")


def test_nefc_bin_may_name_the_command_itself(home):
    assert home.run("python script.py", NEFC_BIN="nefc").splitlines()[0] == "0.5"


@pytest.mark.parametrize(
    "node, said",
    [(None, "not on your PATH"), ("echo v20.9.0", "v20.9.0, which is too old"), ("echo broken", "does not work")],
)
@pytest.mark.parametrize("line, code", [("nefc --version", 3), ("python script.py", 1)])
def test_how_to_get_node_is_said(home, tmp_path, node, said, line, code):
    if node:
        (tmp_path / "node").write_text(f"#!/bin/sh\n{node}\n")
        (tmp_path / "node").chmod(0o755)
    message = home.run(line, code=code, PATH=f"{home.programs}{os.pathsep}{tmp_path}")
    assert said in message
    assert "conda-forge" in message


def test_a_checkout_without_npm_says_so(tmp_path):
    shutil.copytree(PYTHON_FOLDER, tmp_path / "python")
    (tmp_path / "tsdown.config.ts").touch()
    build = subprocess.run(
        [sys.executable, "-m", "hatchling", "build"],
        cwd=tmp_path / "python",
        env={"PATH": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert build.returncode != 0
    assert "needs npm" in build.stderr
