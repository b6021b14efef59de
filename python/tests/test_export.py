import subprocess
import sys
from pathlib import Path

import nengo
import nengo_spa as spa
import numpy as np
import pytest
import yaml

import nefc
from nefc.exporting import storing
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


def exported(net, folder, duration=0.1):
    """The spec, once its probes are known to give Nengo's trace."""
    path = folder / "model.yaml"
    nefc.export(net, path, duration=duration)
    spec = yaml.safe_load(path.read_text(encoding="utf-8"))
    subprocess.run([*command(), "run", path, "-o", folder / "run.npz"], check=True)
    with nengo.Simulator(net, progress_bar=False, optimize=False) as sim, np.load(folder / "run.npz") as run:
        sim.run(duration)
        for probe in net.all_probes:
            wanted = sim.data[probe]
            assert np.any(wanted)
            # Rounding to 32 bits can move a spike by a step. Neurons of another member would differ by far more.
            assert np.linalg.norm(run[probe.label] - wanted) < 0.005 * np.linalg.norm(wanted), probe.label
    return spec


def lengths(spec):
    return [ensemble.get("length", 1) for ensemble in spec["ensembles"].values()]


def driven_array(length=4, dimensions=1, **options):
    array = nengo.networks.EnsembleArray(30, length, dimensions, label="a", **options)
    nengo.Connection(nengo.Node(np.linspace(-0.7, 0.6, length * dimensions)), array.input)
    nengo.Probe(array.output, synapse=0.02, label="out")
    return array


def test_a_spa_model_is_two_files_with_an_ensemble_for_each_array(tmp_path):
    with spa.Network(seed=1) as net:
        net.config[nengo.Ensemble].neuron_type = nengo.LIFRate()
        a = spa.State(16, subdimensions=4, neurons_per_dimension=10, label="a")
        b = spa.State(16, subdimensions=4, neurons_per_dimension=10, label="b")
        net.config[spa.Bind].neurons_per_dimension = 20
        net.config[spa.Thalamus].neurons_channel_dim = 10
        spa.sym.A >> a
        with spa.ActionSelection():
            spa.ifmax(spa.dot(a, spa.sym.A), a * a >> b)
            spa.ifmax(0.3, spa.sym.B >> b)
        nengo.Probe(b.output, synapse=0.02, label="b")
    spec = exported(net, tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["model.arrays.npz", "model.yaml", "run.npz"]
    arrays = [inner for inner in net.all_networks if isinstance(inner, nengo.networks.EnsembleArray)]
    assert sum(lengths(spec)) == len(net.all_ensembles)
    assert len(lengths(spec)) == len(net.all_ensembles) - sum(array.n_ensembles - 1 for array in arrays)
    assert len(spec["connections"]) < len(net.all_connections) / 2


@pytest.mark.parametrize("neuron_type", [nengo.LIF(), nengo.AdaptiveLIF(), nengo.RegularSpiking(nengo.LIFRate())])
def test_members_keep_their_own_neurons_connections_and_probes(tmp_path, neuron_type):
    with nengo.Network(seed=3) as net:
        array = driven_array(4, 2, neuron_type=neuron_type)
        members = array.ea_ensembles
        nengo.Probe(array.add_output("product", np.prod), synapse=0.02, label="product")
        nengo.Probe(array.add_output("solved", np.square, solver=nengo.solvers.Lstsq()), synapse=0.02, label="solved")
        bias = nengo.Node(0.1)
        for k, member in enumerate(members):
            nengo.Connection(bias, member.neurons, transform=np.linspace(-1, k, 30)[:, None])
            nengo.Connection(member[0], members[k - 1][1], transform=0.1 * k)
        nengo.Connection(members[0], members[2], transform=[[0.1, 0.2], [-0.3, 0]])
        nengo.Probe(members[2][1], synapse=0.02, label="member")
        nengo.Probe(members[3], "input", label="input")
        nengo.Probe(members[1].neurons[5:20], synapse=0.05, label="neurons")
    spec = exported(net, tmp_path)
    assert {name: entry["length"] for name, entry in spec["ensembles"].items()} == {"a": 4}
    assert {"pre": "a_input", "post": "a", "synapse": 0} in spec["connections"]
    assert sum(connection["pre"] == "a" and connection["post"] == "a" for connection in spec["connections"]) == 1


def test_only_like_members_that_do_not_learn_are_merged(tmp_path):
    with nengo.Network(seed=4) as net:
        members = driven_array(6).ea_ensembles
        members[1].radius = 2
        learned = nengo.Node(size_in=1)
        rule = nengo.Connection(members[4], learned, learning_rule_type=nengo.PES(1e-3)).learning_rule
        nengo.Connection(nengo.Node(0.5), rule)
        nengo.Probe(learned, label="learned")
    assert lengths(exported(net, tmp_path)) == [4, 1, 1]


def test_merging_closes_no_cycle_without_a_synapse(tmp_path):
    with nengo.Network(seed=5) as net:
        net.config[nengo.Ensemble].neuron_type = nengo.LIFRate()
        first = driven_array(2).ea_ensembles
        second = nengo.networks.EnsembleArray(30, 2).ea_ensembles
        nengo.Connection(first[0], second[0], synapse=None)
        nengo.Connection(second[1], first[1], synapse=None)
    assert lengths(exported(net, tmp_path)) == [2, 1, 1]


def test_members_with_random_spikes_keep_their_seeds(tmp_path):
    with nengo.Network(seed=6) as net:
        driven_array(2, neuron_type=nengo.PoissonSpiking(nengo.LIFRate()))
    nefc.export(net, tmp_path / "model.yaml")
    assert lengths(yaml.safe_load((tmp_path / "model.yaml").read_text(encoding="utf-8"))) == [1, 1]


def test_a_merged_array_has_an_ideal(tmp_path):
    with nengo.Network(seed=7) as net:
        driven_array(2)
    nefc.export(net, tmp_path / "model.yaml", duration=0.4)
    subprocess.run([*command(), "run", "model.yaml", "--mode", "direct", "-o", "run.npz"], cwd=tmp_path, check=True)
    with np.load(tmp_path / "run.npz") as run:
        # The filters have settled, so only rounding to 32 bits is left.
        assert np.allclose(run["out"][-1], [-0.7, 0.6], atol=1e-5)


def test_the_same_model_gives_the_same_bytes(tmp_path, monkeypatch):
    with nengo.Network(seed=8, label="same") as net:
        driven_array()
    nefc.export(net, tmp_path / "first" / "model.yaml")
    monkeypatch.setattr("time.time", lambda: 2e9)
    nefc.export(net, tmp_path / "second" / "model.yaml")
    for name in ("model.yaml", "model.arrays.npz"):
        assert (tmp_path / "first" / name).read_bytes() == (tmp_path / "second" / name).read_bytes()


def test_equal_arrays_are_stored_once_and_a_full_file_is_followed_by_another(tmp_path, monkeypatch):
    monkeypatch.setattr(storing, "MOST_BYTES", 10_000)
    arrays = {"a gain": np.arange(1000.0), "b gain": np.arange(1000.0), "b bias": np.ones(1000)}
    storing.store({"all": [{"file": label} for label in arrays]}, arrays, tmp_path / "m.yaml")
    places = yaml.safe_load((tmp_path / "m.yaml").read_text(encoding="utf-8"))["all"]
    assert places == [{"file": "m.arrays.npz", "array": "a_gain"}] * 2 + [{"file": "m.arrays.2.npz", "array": "b_bias"}]
    for place, wanted in zip(places, arrays.values(), strict=True):
        with np.load(tmp_path / place["file"]) as stored:
            assert np.array_equal(stored[place["array"]], wanted)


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
