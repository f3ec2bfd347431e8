"""The compiled product: a copy of the matrix in the format of ``kernel.c``.

A general sparse product waits for memory, since each entry comes with its own column and value.
Here the entries lie on short diagonals, whose values repeat from one matrix of the hierarchy to the
next up to a factor. ``kernel.c`` stores each *piece* of a diagonal as a first column, a factor and
a place in a small table of values, which stays in the cache.

`Padding` lays out the vectors, `_Packed` is the matrix in pieces, `_Workspace` holds what one
precision needs, and `Kernel` runs a polynomial's recurrence on them.
"""

import ctypes
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from heomdpt.hierarchy.real_form import RealForm
from heomdpt.linalg.compiler import load_kernel
from heomdpt.linalg.interface import Vectors
from heomdpt.linalg.padding import LANES, Padding
from heomdpt.linalg.parallel import World

_ENTRIES_PER_GROUP = 2.5
"""With fewer entries than this in a group of lanes, the plain format is as fast."""


class _Struct(ctypes.Structure):
    """The ``matrix`` of ``kernel.c``."""

    _fields_ = (
        *((name, ctypes.c_int64) for name in ("count", "stored")),
        *((name, ctypes.c_void_p) for name in ("chunks", "pieces", "table")),
    )


def _addresses(*arrays: NDArray[Any]) -> list[int]:
    return [array.ctypes.data for array in arrays]


def _aligned(size: int, dtype: type[np.floating[Any]]) -> NDArray[Any]:
    """Zeros that begin at a cache line."""
    raw = np.zeros(size + 16, dtype=dtype)
    return raw[-raw.ctypes.data % 64 // raw.itemsize :][:size]


@dataclass(frozen=True, eq=False)
class _Packed:
    """The arrays behind a `_Struct`, which keep its memory alive."""

    count: int
    chunks: NDArray[np.int32]
    pieces: NDArray[np.float64]
    table: NDArray[np.float64]

    @staticmethod
    def of(library: Any, rows: csr_array, padding: Padding) -> "_Packed | None":
        """None if the entries do not lie on diagonals."""
        room = int(rows.nnz / _ENTRIES_PER_GROUP) + 1000
        # Pages that are never touched take no memory.
        chunks = np.empty((rows.shape[0], 2), dtype=np.int32)
        pieces, table = np.empty((room, 2)), np.empty(room * LANES)
        struct = _Struct(0, 0, *_addresses(chunks, pieces, table))
        indptr, indices = (np.asarray(x, dtype=np.int32) for x in (rows.indptr, rows.indices))
        inputs = _addresses(padding.run_starts, indptr, indices, rows.data, padding.place)
        if not library.heom_pack(ctypes.byref(struct), room, len(padding.run_starts) - 1, *inputs):
            return None
        return _Packed(struct.count, chunks, pieces, table[: struct.stored * LANES].copy())


class _Workspace:
    """The table, the two vectors of a recurrence and their messages, in one precision."""

    def __init__(
        self, library: Any, c_type: str, packed: _Packed, padding: Padding, world: World
    ) -> None:
        dtype = np.float32 if c_type == "float" else np.float64
        self.step, self.steps, self.put, self.get = (
            getattr(library, f"heom_{name}_{c_type}") for name in ("step", "steps", "put", "get")
        )
        self._table = _aligned(len(packed.table), dtype)
        self._table[:] = packed.table
        struct = _Struct(packed.count, 0, *_addresses(packed.chunks, packed.pieces, self._table))
        self.matrix = ctypes.pointer(struct)
        self.vectors = [_aligned(padding.length, dtype) for _ in range(2)]
        self.origin = padding.origin
        self.origins = _addresses(*(vector[padding.origin :] for vector in self.vectors))

        self._sent = np.concatenate(padding.outgoing)
        self._outbox = np.empty(len(self._sent), dtype=dtype)
        parts = np.split(self._outbox, np.cumsum([len(x) for x in padding.outgoing])[:-1])
        self._messages = [
            [
                world.comm.Recv_init(vector[places[0] : places[-1] + 1], rank)
                for rank, places in enumerate(padding.incoming)
                if len(places)
            ]
            + [world.comm.Send_init(part, rank) for rank, part in enumerate(parts) if len(part)]
            for vector in self.vectors
        ]

    def exchange_ghosts(self, which: int) -> None:
        from mpi4py.MPI import Prequest

        self.vectors[which].take(self._sent, out=self._outbox, mode="clip")
        Prequest.Startall(self._messages[which])
        Prequest.Waitall(self._messages[which])

    def close(self) -> None:
        for message in (*self._messages[0], *self._messages[1]):
            message.Free()


class Kernel:
    """One rank's rows, ready for products in double and in single precision."""

    @staticmethod
    def of(form: RealForm, rows: csr_array, world: World) -> "Kernel | None":
        """The kernel, or None without a compiler or if the entries do not lie on diagonals."""
        library = load_kernel()
        fits = max(rows.nnz, LANES * form.local_size + form.size) < 2**31
        if not all(world.allgather(library is not None and fits)):
            return None
        padding = Padding(form, rows, world)
        packed = _Packed.of(library, rows, padding)
        if not all(world.allgather(packed is not None)) or packed is None:
            return None
        return Kernel(library, packed, padding, world, form.unknowns.is_real)

    def __init__(
        self, library: Any, packed: _Packed, padding: Padding, world: World, is_real: bool
    ) -> None:
        self._packed, self._places, self._is_alone = packed, padding.of_array, world.size == 1
        self._dtype = float if is_real else complex
        self._exact, self._rough = (
            _Workspace(library, c_type, packed, padding, world) for c_type in ("double", "float")
        )

    def recur(self, weights: NDArray[np.float64], x: Vectors, is_rough: bool) -> Vectors:
        """See `SectorOperator.recur`. Each step overwrites the older of the two vectors."""
        space, places = self._rough if is_rough else self._exact, self._places
        x, origins = np.ascontiguousarray(x, dtype=self._dtype), space.origins
        space.put(len(places), *_addresses(places, x), origins[0])
        if self._is_alone:
            space.steps(space.matrix, *origins, weights.ctypes.data, len(weights))
        else:
            for i, (a, b, c) in enumerate(weights.tolist()):
                space.exchange_ghosts(i % 2)
                space.step(space.matrix, origins[i % 2], origins[1 - i % 2], a, b, c)
        y = np.empty_like(x)
        space.get(len(places), *_addresses(places, y), origins[len(weights) % 2])
        return y

    def series(
        self, weights: NDArray[np.float64], factors: Vectors, x: Vectors, watched: Vectors
    ) -> tuple[Vectors, Vectors, Vectors]:
        """See `SectorOperator.series`. The sum is kept in the padded layout too."""
        from scipy.linalg.blas import daxpy

        space, places, origins = self._exact, self._places, self._exact.origins
        x = np.ascontiguousarray(x, dtype=self._dtype)
        space.put(len(places), *_addresses(places, x), origins[0])
        own = [vector[space.origin :] for vector in space.vectors]
        total, spots = factors[0] * own[0], places[watched].astype(np.intp)
        seen = [own[0][spots]]
        for i, (a, b, c) in enumerate(weights.tolist()):
            if not self._is_alone:
                space.exchange_ghosts(i % 2)
            space.step(space.matrix, origins[i % 2], origins[1 - i % 2], a, b, c)
            daxpy(own[1 - i % 2], total, a=factors[i + 1])
            seen.append(own[1 - i % 2][spots])
        last = own[len(weights) % 2]
        return total[places].view(self._dtype), last[places].view(self._dtype), np.array(seen)

    def close(self) -> None:
        self._exact.close()
        self._rough.close()
