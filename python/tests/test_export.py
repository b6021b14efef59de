import subprocess
import sys
from pathlib import Path

import nengo
import numpy as np
import pytest
import yaml

import nefc
from nefc.locate import command


def test_an_exported_model_is_valid_and_gives_the_same_trace(tmp_path):
    with nengo.Network(seed=2, label="demo") as net:
        u = nengo.Node(nengo.processes.WhiteSignal(1, 5), label="stimulus")
        a = nengo.Ensemble(50, 1, label="1st: état")
        product = nengo.networks.Product(30, 1, label="null")
        nengo.Connection(u, a)
        nengo.Connection(u, product.input_b, function=np.abs)
        learned = nengo.Connection(a, product.input_a, function=np.square, learning_rule_type=nengo.PES())
        nengo.Connection(nengo.Node(0.1), learned.learning_rule)
        probes = [nengo.Probe(product.output, synapse=0.02, label="out"), nengo.Probe(a.neurons[:3], label="time")]
    path = tmp_path / "my models" / "model.yaml"
    nefc.export(net, path, duration=0.3)
    spec = yaml.safe_load(path.read_text(encoding="utf-8"))
    assert (spec["name"], spec["time"]) == ("demo", 0.3)
    assert "stimulus" in spec["inputs"] and "_1st_ état" in spec["ensembles"]
    subprocess.run([*command(), "validate", path], check=True)
    subprocess.run([*command(), "run", path, "-o", tmp_path / "run.npz"], check=True)
    with nefc.Simulator(net) as sim, np.load(tmp_path / "run.npz") as run:
        sim.run(0.3)
        for probe, name in zip(probes, spec["probes"], strict=True):
            assert np.allclose(run[name], sim.data[probe], atol=1e-6)


def test_a_node_with_input_is_named_and_nothing_is_written(tmp_path):
    with nengo.Network() as net:
        nengo.Node(lambda t, x: x, size_in=1, label="plant")
    with pytest.raises(nefc.UnsupportedError, match="plant"):
        nefc.export(net, tmp_path / "model.yaml")
    assert list(tmp_path.iterdir()) == []


def test_the_manuals_script_runs(tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "nengo.md").read_text(encoding="utf-8")
    script = page.split("```python")[1].split("```")[0]
    assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True).endswith("0.5\n")
    subprocess.run([*command(), "check", tmp_path / "model.yaml", "--update", "--seeds", "2"], check=True)
