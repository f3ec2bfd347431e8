"""Where a rank's unknowns lie in the vectors of the compiled product.

The product treats `LANES` neighbouring rows at once, and reads the neighbouring entries of the
vector that one diagonal of the matrix needs. So each run of unknowns (see `RealForm.run_starts`)
begins a new group of lanes, and zeros fill the rest of its last group. The entries that the rows
need from other ranks, the *ghosts*, lie on either side:

    margin | ghosts of lower ranks | run 0 0 0 | run 0 | ... | ghosts of higher ranks | margin
                                   ^ origin
"""

import numpy as np
from scipy.sparse import csr_array

from heomdpt.hierarchy.real_form import RealForm
from heomdpt.linalg.parallel import World

LANES = 8
"""As in ``kernel.c``."""
_MARGIN = 32
"""A piece of a diagonal may begin or end this far outside the entries that it uses."""


class Padding:
    """The layout of one rank's padded vector, and of its messages to the others."""

    def __init__(self, form: RealForm, rows: csr_array, world: World) -> None:
        low, high = form.bounds[world.rank : world.rank + 2]
        self.run_starts = np.append(form.run_starts(), form.local_size).astype(np.int32)
        """The first local unknown of each run, and then their number."""
        lengths = np.diff(self.run_starts)
        padded_starts = np.concatenate([[0], np.cumsum(-(-lengths // LANES) * LANES)])
        own = np.arange(high - low) + np.repeat((padded_starts - self.run_starts)[:-1], lengths)

        is_ghost = np.zeros(form.size, dtype=bool)
        if world.size > 1:
            is_ghost[rows.indices], is_ghost[low:high] = True, False
        ghosts = np.flatnonzero(is_ghost)
        lower, higher = ghosts[ghosts < low], ghosts[ghosts >= low]

        self.place = np.zeros(form.size, dtype=np.int32)
        """For each column that the rows use, its distance from the origin."""
        self.place[lower] = np.arange(-len(lower), 0)
        self.place[low:high] = own
        self.place[higher] = padded_starts[-1] + np.arange(len(higher))
        self.origin = (len(lower) // _MARGIN + 2) * _MARGIN
        self.length = self.origin + padded_starts[-1] + len(higher) + _MARGIN

        # A complex array alternates between real and imaginary parts; the real form has halves.
        in_memory = own if form.unknowns.is_real else own.reshape(2, -1).T.ravel()
        self.of_array = in_memory.astype(np.int32)
        """The place of each number of a vector as NumPy holds it."""

        needed = np.split(ghosts, np.searchsorted(ghosts, form.bounds[1:-1]))
        asked_for = world.comm.alltoall(needed) if world.size > 1 else needed
        self.incoming = [self.place[columns] + self.origin for columns in needed]
        """For each rank, the consecutive entries that it sends."""
        self.outgoing = [own[columns - low] + self.origin for columns in asked_for]
        """For each rank, the entries that it is sent."""
