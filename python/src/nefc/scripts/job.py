"""One run of a script."""

from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Job:
    # The script, and then its arguments.
    argv: list[str]
    simulator: Literal["nefc", "nengo"] = "nefc"
    # Keyword arguments for every simulator.
    options: dict[str, object] = field(default_factory=dict)
    # How long to run the `model` of a script that makes no simulator, in seconds.
    time: float | None = None
    # Where times and probes are recorded. The rest applies only to a recorded run.
    folder: str | None = None
    # The simulated time at which `run` and `run_steps` stop, in seconds.
    cap: float | None = None
    decoder_cache: bool = True
    # With a seed, each of Nengo's weights, biases and first states moves up or down by its rounding error in 32 bits.
    rounding_seed: int | None = None
    # Whether Nengo runs with the decoders that nefc solves.
    borrows_decoders: bool = False
