"""Simulators share Node, and still do not affect each other. Each is compared with the same model run alone."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import nengo
import numpy as np
import pytest
from nengo.exceptions import SimulationError

import nefc
from nefc.pipe import pool, session


def network(seed, loop=0.01, hook=lambda t: None):
    with nengo.Network(seed=seed) as net:
        a = nengo.Ensemble(30, 1)
        nengo.Connection(nengo.Node(lambda t: hook(t) or np.sin(30 * t), size_out=1), a)
        if loop is not False:
            plant = nengo.Node(lambda t, x: hook(t) or -x, size_in=1, size_out=1)
            nengo.Connection(a, plant, synapse=loop)
            nengo.Connection(plant, a)
        net.probe = nengo.Probe(a, synapse=0.01)
    return net


def trace(seed, loop=0.01, hook=lambda t: None):
    net = network(seed, loop, hook)
    with nefc.Simulator(net) as sim:
        sim.run(0.3)
    assert np.any(sim.data[net.probe])
    return sim.data[net.probe]


def nodes():
    return [process.child for process in pool._processes if process.alive]


def kill_nodes():
    for child in nodes():
        child.kill()
        child.wait()


def test_many_open_simulators_share_one_node():
    alone = [trace(seed) for seed in range(5)]
    before = nodes()
    nets = [network(seed) for seed in range(5)]
    sims = [nefc.Simulator(net) for net in nets]
    for _ in range(3):
        for sim in sims:
            sim.run(0.1)
    assert nodes() == before
    for net, sim, wanted in zip(nets, sims, alone, strict=True):
        sim.close()
        assert np.array_equal(sim.data[net.probe], wanted)


@pytest.mark.parametrize("loop", [False, 0.01, None])
@pytest.mark.parametrize("journal", [session.MOST_JOURNAL_BYTES, 1000])
def test_simulators_outlive_the_death_of_node(monkeypatch, loop, journal):
    monkeypatch.setattr(session, "MOST_JOURNAL_BYTES", journal)
    idle = network(2)
    with nefc.Simulator(idle) as other:
        other.run(0.2)
        killed = trace(1, loop, lambda t: kill_nodes() if 0.1995 < t < 0.2005 else None)
        other.run(0.1)
    assert np.array_equal(killed, trace(1, loop))
    assert np.array_equal(other.data[idle.probe], trace(2))


def test_a_model_that_keeps_crashing_fails_alone(monkeypatch):
    healthy = network(2)
    with nefc.Simulator(healthy) as other, nefc.Simulator(network(1, False)) as doomed:
        other.run(0.1)
        with monkeypatch.context() as patch, pytest.raises(SimulationError, match="stopped answering"):
            send = pool.Process.send
            patch.setattr(pool.Process, "send", lambda *args: kill_nodes() or send(*args))
            doomed.run(0.1)
        other.run(0.2)
        doomed.reset()
        doomed.run(0.01)
    assert np.array_equal(other.data[healthy.probe], trace(2))


def test_an_interrupt_keeps_whole_steps_and_spares_the_others():
    net, healthy = network(1, False), network(2)
    with nefc.Simulator(healthy) as other, nefc.Simulator(net) as sim:
        other.run(0.1)
        threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT]).start()
        with pytest.raises(KeyboardInterrupt):
            sim.run(1e5)
        assert len(sim.data[net.probe]) == sim.n_steps
        other.run(0.2)
        sim.reset()
        sim.run(0.3)
    assert np.array_equal(sim.data[net.probe], trace(1, False))
    assert np.array_equal(other.data[healthy.probe], trace(2))


def test_threads():
    with ThreadPoolExecutor(4) as threads:
        found = list(threads.map(trace, range(8), [False, 0.01, None, False] * 2))
    for seed, loop in enumerate([False, 0.01, None, False] * 2):
        assert np.array_equal(found[seed], trace(seed, loop))
    assert len(nodes()) == 1


def test_a_node_may_run_another_simulator():
    inner = network(2)
    with nefc.Simulator(inner) as sim:
        outer = trace(1, None, lambda t: sim.run_steps(1) if t < 0.1505 else None)
    assert np.array_equal(outer, trace(1, None))
    assert np.array_equal(sim.data[inner.probe], trace(2))


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_multiprocessing(method):
    with multiprocessing.get_context(method).Pool(2) as workers:
        found = workers.map(trace, range(2))
    assert np.array_equal(found, [trace(0), trace(1)])


def test_a_forked_child_goes_on_with_its_parents_simulator():
    net, context = network(1), multiprocessing.get_context("fork")
    answers = context.SimpleQueue()
    with nefc.Simulator(net) as sim:
        sim.run(0.1)
        child = context.Process(target=lambda: sim.run(0.2) or answers.put(sim.data[net.probe]) or sim.close())
        child.start()
        forked = answers.get()
        child.join()
        sim.run(0.2)
    assert np.array_equal(forked, trace(1)) and np.array_equal(sim.data[net.probe], forked)


@pytest.mark.parametrize("ending", ["", "os._exit(0)", "os.kill(os.getpid(), 9)"])
def test_no_process_is_left_behind(ending):
    # Node inherits the descriptor, so the pipe ends only when Node has.
    script = (
        "import os, subprocess, sys\n"
        "class Popen(subprocess.Popen):\n"
        "    def __init__(self, *args, pass_fds=(), **keys):\n"
        "        super().__init__(*args, pass_fds=[*pass_fds, int(sys.argv[1])], **keys)\n"
        "subprocess.Popen = Popen\n"
        f"import nefc, nengo\nsim = nefc.Simulator(nengo.Network())\nsim.step()\nprint('ran', flush=True)\n{ending}"
    )
    read, write = os.pipe()
    ran = subprocess.run([sys.executable, "-c", script, str(write)], pass_fds=[write], stdout=subprocess.PIPE)
    os.close(write)
    with open(read, "rb") as inherited:
        assert (ran.stdout, inherited.read()) == (b"ran\n", b"")
