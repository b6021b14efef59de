import runpy
import sys
from pathlib import Path

import numpy as np
import pytest

FOLDER = Path(__file__).parents[2] / "bench"
sys.path.append(str(FOLDER))
bench = runpy.run_path(str(FOLDER / "nengo_models.py"))


@pytest.mark.parametrize("model", bench["MODELS"])
def test_a_large_model_gives_nengos_filtered_output(model):
    ours, theirs = (np.array(bench["measure"](model, simulator)["trace"]) for simulator in ("nefc", "nengo"))
    # Spikes that move by a step leave filtered noise, which must be small beside the signal.
    assert np.sqrt(np.mean((ours - theirs) ** 2)) < min(0.02, 0.25 * np.sqrt(np.mean(theirs**2)))
