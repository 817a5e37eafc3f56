"""The three things to do with a case: `run`, `equilibrium` and `stability`."""
