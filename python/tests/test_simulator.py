import os
import sys
import time

import nengo
import numpy as np
import pytest
from nengo.exceptions import BuildError, SimulationError
from nengo.utils.progress import ProgressBar

import nefc
from nefc.simulator import BLOCK_SECONDS, FIRST_BLOCK


def network_of(function, size_in=0):
    with nengo.Network(seed=0) as net:
        net.node = nengo.Node(function, size_in=size_in, size_out=1)
        net.probe = nengo.Probe(net.node)
    return net


def has_ended(sim):
    return sim._process.child.poll() is not None


def test_nodes_are_never_evaluated_past_the_run():
    seen, level = [], [1.0]
    net = network_of(lambda t: seen.append(t) or level[0])
    with nefc.Simulator(net) as sim:
        sim.run(0.3)
        level[0] = 2.0
        sim.step()
    assert np.array_equal(seen, sim.trange())
    assert sim.data[net.probe][-2:, 0].tolist() == [1, 2]
    assert has_ended(sim)


def test_a_node_sees_what_a_node_with_input_did_in_the_step_before():
    state = [0.0]
    with network_of(lambda t: state[0] + 1) as net:
        sink = nengo.Node(lambda t, x: state.__setitem__(0, x[0]), size_in=1)
        nengo.Connection(net.node, sink, synapse=None)
    state[0] = 0.0
    with nefc.Simulator(net) as sim:
        sim.run_steps(4)
    assert sim.data[net.probe].ravel().tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize("kind", [KeyError, KeyboardInterrupt])
def test_an_exception_in_a_node_comes_through_and_keeps_the_steps_before(kind):
    def fragile(t, x):
        if t > 0.0105:
            raise kind
        return t

    net = network_of(fragile, 1)
    with nefc.Simulator(net) as sim:
        with pytest.raises(kind):
            sim.run(1)
        assert (sim.n_steps, len(sim.data[net.probe])) == (10, 10)
        sim.reset()
        sim.run(0.005)
    assert has_ended(sim)


@pytest.mark.parametrize("kind", [KeyError, KeyboardInterrupt])
def test_an_exception_in_a_node_evaluated_ahead_keeps_the_block_that_was_running(kind):
    def fragile(t):
        if t > (FIRST_BLOCK + 0.5) * 0.001:
            raise kind
        return t

    net = network_of(fragile)
    with nefc.Simulator(net) as sim:
        with pytest.raises(kind):
            sim.run(1)
        # Values travel in 32 bits.
        assert sim.data[net.probe].ravel() == pytest.approx(0.001 * np.arange(1, FIRST_BLOCK + 1), rel=1e-6)
        sim.reset()
        sim.run(0.005)
        assert sim.n_steps == 5


def test_slow_blocks_do_not_grow_from_run_to_run():
    class Steps(ProgressBar):
        def __init__(self):
            self.seen = set()

        def update(self, progress):
            self.seen.add(progress.n_steps)

    # Sleeping makes every block longer than BLOCK_SECONDS, on any machine.
    net = network_of(lambda t, x: time.sleep(BLOCK_SECONDS / FIRST_BLOCK) or 0, size_in=1)
    bar = Steps()
    with nefc.Simulator(net) as sim:
        sim.run_steps(FIRST_BLOCK)
        sim.run_steps(3 * FIRST_BLOCK, progress_bar=bar)
    assert bar.seen == {FIRST_BLOCK, 2 * FIRST_BLOCK, 3 * FIRST_BLOCK}


def test_an_error_in_nefc_is_an_exception():
    with network_of(1) as net:
        loop = nengo.Node(size_in=1, label="loop")
        nengo.Connection(net.node, loop)
        nengo.Connection(loop, loop, transform=1e6)
        nengo.Probe(loop)
    with nefc.Simulator(net) as sim, pytest.raises(SimulationError, match="loop.*not finite"):
        sim.run(1)
    with pytest.raises(BuildError, match='no backend "fpga"'):
        nefc.Simulator(net, backend="fpga")


def test_a_dead_process_is_an_exception():
    with nefc.Simulator(network_of(1)) as sim:
        sim._process.child.kill()
        with pytest.raises(SimulationError, match="stopped answering"):
            sim.run(0.1)
    assert has_ended(sim)


class Lazy(nengo.LIFRate):
    def step(self, dt, J, output):
        output[...] = 1


@pytest.mark.parametrize(
    "add, name",
    [
        (lambda: nengo.Ensemble(5, 1, neuron_type=Lazy()), "Lazy"),
        (lambda: nengo.Probe(nengo.Ensemble(5, 1).neurons, "refractory_time"), "refractory_time"),
    ],
)
def test_what_nefc_lacks_is_refused_by_name(add, name):
    with nengo.Network() as net:
        add()
    with pytest.raises(nefc.UnsupportedError, match=name):
        nefc.Simulator(net)


FRAME = "import sys, struct; text = {!r}; sys.stdout.buffer.write(struct.pack('<II', len(text), 0) + text)"


@pytest.mark.parametrize(
    "code, said",
    [
        (FRAME.format(b'{"type": "hello", "version": "0.0.1"}'), "version 0.0.1.*same checkout"),
        (FRAME.format(b"[]"), "same checkout"),
        ("import sys; sys.exit('unknown command')", "(?s)unknown command.*same checkout"),
        ("print('Welcome to something else')", "same checkout"),
    ],
)
def test_another_nefc_is_named(monkeypatch, tmp_path, code, said):
    script = tmp_path / "nefc"
    script.write_text(f"#!{sys.executable}\n{code}")
    script.chmod(0o755)
    monkeypatch.delenv("NEFC_BIN", raising=False)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    with pytest.raises(nefc.InstallationError, match=said):
        nefc.Simulator(network_of(1))


@pytest.mark.parametrize("variable, said", [("NEFC_BIN", "no such file"), ("PATH", "install Node")])
def test_what_is_missing_is_named(monkeypatch, tmp_path, variable, said):
    monkeypatch.setenv(variable, str(tmp_path / "nowhere"))
    with pytest.raises(nefc.InstallationError, match=said):
        nefc.Simulator(network_of(1))
