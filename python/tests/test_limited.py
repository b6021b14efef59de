import subprocess
import sys

SCRIPT = """
import nengo, nefc
with nengo.Network(seed=0) as model:
    a = nengo.Ensemble(200, 1)
    nengo.Connection(nengo.Node(lambda t: 0.5), a)
    probe = nengo.Probe(a, synapse=0.03)
with nefc.Simulator(model, strict=True) as sim:
    sim.run(0.3)
print(sim.data[probe][-1, 0])
"""


def test_a_limit_on_addresses_changes_no_result():
    def run(limit):
        line = ["bash", "-c", f'ulimit -v {limit}; exec "$@"', "bash", sys.executable, "-c", SCRIPT]
        return float(subprocess.run(line, stdout=subprocess.PIPE, check=True).stdout)

    limited = run(8 * 2**20)
    assert limited == run("hard")
    # 200 neurons behind this filter are within a few hundredths.
    assert abs(limited - 0.5) < 0.05
