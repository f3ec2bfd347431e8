"""A copy of the matrix in the format of ``kernel.c``, whose products are several times faster."""

import ctypes
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from heomdpt.hierarchy.real_form import RealForm
from heomdpt.linalg.compiler import load_kernel
from heomdpt.linalg.interface import Vectors
from heomdpt.linalg.parallel import World

Vector = NDArray[np.float64]

_LANES = 8
_MARGIN = 32
"""A piece may begin or end this far outside the entries that it uses."""


class _Matrix(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_int64) for name in ("count", "stored")),
        *((name, ctypes.c_void_p) for name in ("chunks", "pieces", "table")),
    )


def _aligned(size: int, dtype: type[np.floating[Any]]) -> NDArray[Any]:
    raw = np.zeros(size + 16, dtype=dtype)
    return raw[-raw.ctypes.data % 64 // raw.itemsize :][:size]


@dataclass(eq=False)
class _Workspace:
    """The table, vectors and messages of one precision."""

    step: Any
    steps: Any
    put: Any
    get: Any
    matrix: _Matrix
    table: NDArray[Any]
    vectors: tuple[NDArray[Any], NDArray[Any]]
    outgoing: NDArray[Any]
    requests: list[list[Any]] = field(default_factory=list)


class Kernel:
    """Vectors are padded so that every run starts a group of lanes. Entries that belong to lower
    and to higher ranks lie before and after the rank's own."""

    @staticmethod
    def of(form: RealForm, rows: csr_array, world: World) -> "Kernel | None":
        """The kernel, or None without a compiler or if the entries do not lie on diagonals."""
        library = load_kernel()
        fits = max(rows.nnz, _LANES * form.local_size + form.size) < 2**31
        if not all(world.allgather(library is not None and fits)):
            return None
        kernel = Kernel(library, form, rows, world)
        return kernel if kernel._spaces else None

    def __init__(self, library: Any, form: RealForm, rows: csr_array, world: World) -> None:
        self._library, self._world = library, world
        self._dtype = float if form.basis.is_real else complex
        low, high = form.bounds[world.rank : world.rank + 2]
        starts = np.append(form.run_starts(), form.local_size).astype(np.int32)
        lengths = np.diff(starts)
        padded = np.concatenate([[0], np.cumsum(-(-lengths // _LANES) * _LANES)])

        used = np.zeros(form.size, dtype=bool)
        if world.size > 1:
            used[rows.indices], used[low:high] = True, False
        ghosts = np.flatnonzero(used)
        before = int(np.searchsorted(ghosts, low))
        place = np.zeros(form.size, dtype=np.int32)
        place[low:high] = np.arange(high - low) + np.repeat((padded - starts)[:-1], lengths)
        place[ghosts[:before]] = np.arange(-before, 0)
        place[ghosts[before:]] = padded[-1] + np.arange(len(ghosts) - before)

        self._origin = (before // _MARGIN + 2) * _MARGIN
        self._length = self._origin + padded[-1] + len(ghosts) - before + _MARGIN
        own = place[low:high]
        # A complex vector alternates between real and imaginary parts.
        self._own = own.copy() if form.basis.is_real else own.reshape(2, -1).T.flatten()
        wanted = np.split(ghosts, np.searchsorted(ghosts, form.bounds[1:-1]))
        offered = world.comm.alltoall(wanted) if world.size > 1 else wanted
        self._incoming = [place[columns] + self._origin for columns in wanted]
        self._offered = [len(columns) for columns in offered]
        self._outgoing = own[np.concatenate(offered) - low] + np.intp(self._origin)

        self._spaces: dict[bool, _Workspace] = {}
        table = self._pack(rows, starts, place)
        if all(world.allgather(table is not None)):
            self._spaces[False] = self._workspace("double", np.float64, table)
            self._spaces[True] = self._workspace("float", np.float32, table)

    def _pack(self, rows: csr_array, starts: Any, place: Any) -> Vector | None:
        room = int(rows.nnz / 2.5) + 1000  # Beyond this the plain format is as fast.
        # Pages that are never touched take no memory.
        self._chunks = np.empty((rows.shape[0], 2), dtype=np.int32)
        self._pieces, table = np.empty((room, 2)), np.empty(room * _LANES)
        matrix = _Matrix(0, 0, *(x.ctypes.data for x in (self._chunks, self._pieces, table)))
        indptr, indices = (np.asarray(x, dtype=np.int32) for x in (rows.indptr, rows.indices))
        inputs = (x.ctypes.data for x in (starts, indptr, indices, rows.data, place))
        if not self._library.heom_pack(ctypes.byref(matrix), room, len(starts) - 1, *inputs):
            return None
        self._count = matrix.count
        return table[: matrix.stored * _LANES]

    def _workspace(self, name: str, dtype: type[np.floating[Any]], values: Any) -> _Workspace:
        table = _aligned(len(values), dtype)
        table[:] = values
        step, steps, put, get = (
            getattr(self._library, f"heom_{f}_{name}") for f in ("step", "steps", "put", "get")
        )
        space = _Workspace(
            step,
            steps,
            put,
            get,
            _Matrix(self._count, 0, *(x.ctypes.data for x in (self._chunks, self._pieces, table))),
            table,
            (_aligned(self._length, dtype), _aligned(self._length, dtype)),
            np.empty(len(self._outgoing), dtype=dtype),
        )
        comm, parts = self._world.comm, np.split(space.outgoing, np.cumsum(self._offered)[:-1])
        for vector in space.vectors:
            receive = [
                comm.Recv_init(vector[places[0] : places[-1] + 1], rank)
                for rank, places in enumerate(self._incoming)
                if len(places)
            ]
            send = [comm.Send_init(part, rank) for rank, part in enumerate(parts) if len(part)]
            space.requests.append(receive + send)
        return space

    def recur(self, weights: NDArray[np.float64], x: Vectors, is_rough: bool) -> Vectors:
        """See `SectorOperator.recur`."""
        space = self._spaces[is_rough]
        matrix, vectors = ctypes.byref(space.matrix), space.vectors
        addresses = [vector[self._origin :].ctypes.data for vector in vectors]
        x, own = np.ascontiguousarray(x, dtype=self._dtype), self._own
        space.put(len(own), own.ctypes.data, x.ctypes.data, addresses[0])
        if self._world.size == 1:
            space.steps(matrix, *addresses, weights.ctypes.data, len(weights))
        else:
            from mpi4py.MPI import Prequest

            for i, (a, b, c) in enumerate(weights.tolist()):
                vectors[i % 2].take(self._outgoing, out=space.outgoing, mode="clip")
                Prequest.Startall(space.requests[i % 2])
                Prequest.Waitall(space.requests[i % 2])
                space.step(matrix, addresses[i % 2], addresses[1 - i % 2], a, b, c)
        y = np.empty_like(x)
        space.get(len(own), own.ctypes.data, y.ctypes.data, addresses[len(weights) % 2])
        return y

    def close(self) -> None:
        for space in self._spaces.values():
            for requests in space.requests:
                for request in requests:
                    request.Free()
