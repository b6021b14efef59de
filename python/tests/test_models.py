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
    assert np.sqrt(np.mean(theirs**2)) > 0.08
    assert np.sqrt(np.mean((ours - theirs) ** 2)) < 0.02
