"""A team of MPI ranks, through mpi4py.

No call blocks inside MPI, where a rank would spin on a core that another one may need, and could
not give up on a rank that has failed.
"""

import math
import os
import pickle
import sys
import time
import traceback
from collections import Counter
from typing import Any, NoReturn

import numpy as np

from radtool.errors import InputError, describe
from radtool.ranks.launcher import launched_size
from radtool.ranks.team import Team, Value

_EAGER_SECONDS, _NAP_SECONDS = 0.05, 5e-4  # a longer wait is for output, and is slept through
# A rank that fails waits so long for the others to fail too. Higher ranks wait longer, so that
# the first to speak is the only one.
_PATIENCE_SECONDS, _SECONDS_A_RANK = 3.0, 0.5


def world() -> Any:
    """The communicator of all the ranks that were launched."""
    comm = _library().COMM_WORLD
    if comm.size == 1 and launched_size() > 1:
        raise InputError(
            f"--mpi: {launched_size()} processes were launched, but each is alone in MPI, so the "
            f"launcher does not belong to {_library().get_vendor()[0]}, which mpi4py has loaded. "
            "Use that library's mpiexec, or choose the launcher's with MPI4PY_LIBMPI."
        )
    return comm


def _library() -> Any:
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError, OSError) as error:
        raise InputError(
            f"--mpi needs mpi4py and an MPI library ({str(error).partition(chr(10))[0]}). Install "
            "radtool with its extra, as in `pip install '.[mpi]'`. Then load your cluster's MPI, "
            "or on a single machine `pip install mpich`."
        ) from None
    return MPI


class MpiTeam(Team):
    """It talks over copies of `comm`, so the caller's own messages are safe."""

    def __init__(self, comm: Any) -> None:
        self._mpi = _library()
        if not isinstance(comm, self._mpi.Intracomm) or not comm:
            raise InputError(
                f"comm = {comm!r}: give a communicator of mpi4py, such as MPI.COMM_WORLD."
            )
        self.rank, self.size = comm.rank, comm.size
        self._comm, self._outcomes = comm.Dup(), comm.Dup()
        # What this rank has sent so far, by the kind of call.
        self.messages: Counter[str] = Counter()
        self.bytes: Counter[str] = Counter()
        node = self._mpi.Get_processor_name()
        cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else {0}
        beside = [theirs for name, theirs in self.gather((node, cores)) if name == node]
        self.on_node, self.on_cores = len(beside), sum(bool(cores & theirs) for theirs in beside)

    def close(self) -> None:
        self._comm.Free()
        self._outcomes.Free()

    def gather(self, value: Value) -> list[Value]:
        sent, sizes = _packed(value), np.empty(self.size, int)
        self._wait(self._comm.Iallgather(size := np.array([sent.size]), sizes))
        received = np.empty(sizes.sum(), np.uint8)
        self._wait(self._comm.Iallgatherv(sent, (received, sizes)))
        self._count("gather", 2, size.nbytes + sent.size)
        return _unpacked(received, sizes)

    def broadcast(self, value: Value, root: int = 0) -> Value:
        sent = _packed(value if self.rank == root else None)
        self._wait(self._comm.Ibcast(size := np.array([sent.size]), root))
        content = sent if self.rank == root else np.empty(size[0], np.uint8)
        self._wait(self._comm.Ibcast(content, root))
        self._count("broadcast", 2, content.size)
        return value if self.rank == root else pickle.loads(content.data)

    def exchange(self, parcels: list[Any]) -> list[Any]:
        packed = [_packed(parcel) for parcel in parcels]
        sent, sizes = np.concatenate(packed), np.array([each.size for each in packed])
        self._wait(self._comm.Ialltoall(sizes, theirs := np.empty_like(sizes)))
        received = np.empty(theirs.sum(), np.uint8)
        self._wait(self._comm.Ialltoallv((sent, sizes), (received, theirs)))
        self._count("exchange", 2, sent.size)
        return _unpacked(received, theirs)

    def swap(self, boxes: np.ndarray) -> None:
        comm, previous, following = self._comm, *((self.rank + n) % self.size for n in (-1, 1))
        self._wait(
            comm.Irecv(boxes[2], previous, tag=1),
            comm.Irecv(boxes[3], following, tag=0),
            comm.Isend(boxes[0], previous, tag=0),
            comm.Isend(boxes[1], following, tag=1),
        )
        self._count("swap", 2, boxes[:2].nbytes)

    def complete(self, values: np.ndarray, starts: np.ndarray) -> None:
        self._wait(self._comm.Iallgatherv(self._mpi.IN_PLACE, (values, np.diff(starts))))
        self._count("complete", 1, values.nbytes)

    def settle(self, error: BaseException | None, signal: int) -> int:
        """After a piece of work: any signal that a rank has had.

        An error that all ranks have is theirs to raise. Any other ends the job, since the rest
        are then waiting for messages that will never come.
        """
        own, everyone = np.array([error is not None, signal], int), np.empty((self.size, 2), int)
        patience = _PATIENCE_SECONDS + _SECONDS_A_RANK * self.rank if error else math.inf
        has_met = self._wait(self._outcomes.Iallgather(own, everyone), seconds=patience)
        failed = everyone[:, 0]
        if error and not (has_met and (failed.all() or failed.argmax() < self.rank)):
            self.abort(error)
        while failed.any() and not failed.all():
            time.sleep(1)
        return int(everyone[:, 1].max())

    def abort(self, error: BaseException) -> NoReturn:
        if os.environ.get("RADTOOL_TRACEBACK"):
            traceback.print_exception(error, file=sys.__stderr__)
        print(
            f"radtool: error: on rank {self.rank} of {self.size}: {describe(error)}\n"
            "The job ends. What was saved is intact, and the same command goes on from there.",
            file=sys.__stderr__,
            flush=True,
        )
        time.sleep(0.1)  # for the launcher to pass that on
        self._mpi.COMM_WORLD.Abort(1)
        raise SystemExit(1)

    def _wait(self, *requests: Any, seconds: float = math.inf) -> bool:
        start = time.monotonic()
        while not self._mpi.Request.Testall(requests):
            if (waited := time.monotonic() - start) > seconds:
                return False
            if waited < _EAGER_SECONDS:
                os.sched_yield()
            else:
                time.sleep(_NAP_SECONDS)
        return True

    def _count(self, kind: str, messages: int, size: int) -> None:
        self.messages[kind] += messages
        self.bytes[kind] += size


def _packed(value: Any) -> np.ndarray:
    return np.frombuffer(pickle.dumps(value, pickle.HIGHEST_PROTOCOL), np.uint8)


def _unpacked(received: np.ndarray, sizes: np.ndarray) -> list[Any]:
    return [pickle.loads(part.data) for part in np.split(received, np.cumsum(sizes)[:-1])]
