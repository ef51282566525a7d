"""What a run of the harness found."""

from dataclasses import dataclass

from ..measurement.sweep import Estimate
from ..simulator.simulation import Simulation
from .metrics import Scores


@dataclass(frozen=True)
class Results:
    data: Simulation
    estimates: dict[str, Estimate]  # by method
    scores: dict[str, Scores]  # by method, with "none" for the uncorrected sweep
    refusals: dict[str, str]  # why each other method did not apply
