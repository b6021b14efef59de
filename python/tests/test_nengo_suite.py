"""Runs Nengo's own tests of its Simulator fixture against nefc."""

import os
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

LISTED = [
    line.split(": ")[0]
    for line in Path(__file__).with_name("not-passing.txt").read_text().splitlines()
    if not line.startswith("#")
]


def outcomes(folder, *options):
    """Whether each test passed, by its file and name."""
    report = folder / "report.xml"
    flags = [
        "--pyargs",
        "nengo",
        "--spa",
        "-o",
        "nengo_simulator=nefc.Simulator",
        "-q",
        "-n",
        "2",
        "--tb=line",
        "-W",
        "ignore",
    ]
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "XDG_CACHE_HOME": str(folder)}
    # Its output names the listed tests as failed, so it is shown only beside an unlisted failure.
    with (folder / "pytest.log").open("w") as log:
        subprocess.run(
            [sys.executable, "-m", "pytest", *flags, f"--junitxml={report}", *options],
            cwd=folder,
            env=environment,
            check=False,
            stdout=log,
            stderr=subprocess.STDOUT,
        )
    return {
        f"{case.get('classname')}.{case.get('name')}": all(
            case.find(tag) is None for tag in ("failure", "error", "skipped")
        )
        for case in ElementTree.parse(report).iter("testcase")
    }


def is_listed(name):
    return any(re.search(rf"\.{re.escape(listed)}(\[.*)?$", name) for listed in LISTED)


def test_nengos_suite(tmp_path):
    results = outcomes(tmp_path)
    unexpected = [name for name, passed in results.items() if not passed and not is_listed(name)]
    if unexpected:
        # Some of Nengo's tests have no seed, so each gets a second try.
        again = outcomes(tmp_path, "-k", " or ".join({name.split("[")[0].split(".")[-1] for name in unexpected}))
        unexpected = [name for name in unexpected if not again.get(name)]
    print(f"{sum(results.values())} of {len(results)} pass")
    assert unexpected == [], (tmp_path / "pytest.log").read_text()
    assert sum(results.values()) >= 0.94 * len(results) > 500
