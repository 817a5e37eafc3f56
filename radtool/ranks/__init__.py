"""The processes that share one run. Only `mpi.py` needs MPI, and only when it is asked for."""
