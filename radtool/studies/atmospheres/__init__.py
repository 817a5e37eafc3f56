"""The paper's one-dimensional runs: their static states, and how they get there."""

from radtool.studies.atmospheres.plan import sweeps
from radtool.studies.atmospheres.story import report

__all__ = ["report", "sweeps"]
