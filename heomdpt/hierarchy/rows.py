"""Any rows of one sector's complex matrix, without the others.

A term's entry between the unknowns (i, e) and (j, f) is ``ladder[i, j] * superoperator[e, f]``. So
a row is put together from two short lists: the *links* from its matrix i to others, and for each
link the row of that term's superoperator for its element e.
"""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array, vstack

from heomdpt.hierarchy.truncated import Term
from heomdpt.hierarchy.unknowns import Numbers, Unknowns
from heomdpt.liouville.elements import ranges
from heomdpt.liouville.interface import Entries, Labels
from heomdpt.text.expression import ROUNDING

_ENTRIES_PER_BLOCK = 60_000


def row_blocks(unknowns: Unknowns, wanted: Numbers) -> Iterator[tuple[Numbers, Entries]]:
    """The wanted rows, in pieces that stay in the cache. Entries at one place add up."""
    if not len(wanted):
        return
    terms, matrices = unknowns.hierarchy.terms, unknowns.matrix[wanted].astype(np.intp)
    labels, elements = _distinct_elements(unknowns, wanted)
    stack = _superoperators(terms, unknowns, labels)
    stack_starts, stack_counts = stack.indptr.astype(np.intp), np.diff(stack.indptr)

    rows, columns, weights = (np.concatenate([term.ladder[x] for term in terms]) for x in range(3))
    first_row = np.repeat(np.arange(len(terms)) * len(labels), [len(x.ladder.rows) for x in terms])
    order = np.argsort(rows, kind="stable")
    first_row, first_column, weights = (
        first_row[order],
        unknowns.starts[columns[order]],
        weights[order],
    )
    link_counts = np.bincount(rows, minlength=len(unknowns.kind))
    link_starts = np.cumsum(link_counts) - link_counts

    width = link_counts.mean() * max(1, stack.nnz / stack.shape[0])
    step = max(1, int(_ENTRIES_PER_BLOCK / width))
    for block in (slice(start, start + step) for start in range(0, len(wanted), step)):
        place, link = ranges(link_starts[matrices[block]], link_counts[matrices[block]])
        stack_row = first_row[link] + elements[block][place]
        which, entry = ranges(stack_starts[stack_row], stack_counts[stack_row])
        link = link[which]
        values = weights[link] * stack.data[entry]
        yield wanted[block], (place[which], first_column[link] + stack.indices[entry], values)


def _distinct_elements(unknowns: Unknowns, wanted: Numbers) -> tuple[Labels, np.ndarray]:
    """The labels that these unknowns have, and the place of each one's label among them."""
    offsets = np.cumsum([0, *map(len, unknowns.labels_of_kind)])
    listed = wanted + (offsets[unknowns.kind] - unknowns.starts[:-1])[unknowns.matrix[wanted]]
    is_used = np.zeros(offsets[-1], dtype=bool)
    is_used[listed] = True
    return np.concatenate(unknowns.labels_of_kind)[is_used], (np.cumsum(is_used) - 1)[listed]


def _superoperators(terms: list[Term], unknowns: Unknowns, labels: Labels) -> csr_array:
    """The rows for these labels of each term's superoperator, one term below the other. A column
    is a place within a kind; the term's link says which."""
    n, width = len(labels), max(map(len, unknowns.labels_of_kind))
    pairs = list(dict.fromkeys(pair for term in terms for pair in term.superoperator))
    places, columns, values = zip(*unknowns.basis.rows(pairs, labels), strict=True)
    counts = np.concatenate([[0], *(np.bincount(x, minlength=n) for x in places)])
    parts = np.concatenate(values), unknowns.place[np.concatenate(columns)], np.cumsum(counts)
    single = csr_array(parts, shape=(len(pairs) * n, width))

    number = {pair: i for i, pair in enumerate(pairs)}
    sums = [term.superoperator for term in terms]
    which = [np.add.outer(np.arange(n), [n * number[pair] for pair in x]).ravel() for x in sums]
    factors = [np.tile(np.array(list(x.values()), dtype=complex), n) for x in sums]
    starts = np.concatenate([[0], np.cumsum(np.repeat([len(x) for x in sums], n))])
    parts = np.concatenate(factors), np.concatenate(which), starts
    mixing = csr_array(parts, shape=(len(terms) * n, len(pairs) * n))
    stack = mixing @ single
    # What cancels, as in a commutator, must leave no entries of rounding error behind.
    sizes = abs(mixing) @ (abs(single) @ np.ones(width))
    stack.data[abs(stack.data) <= 0.1 * ROUNDING * np.repeat(sizes, np.diff(stack.indptr))] = 0
    stack.eliminate_zeros()
    return csr_array(stack)


def whole_matrix(unknowns: Unknowns) -> csr_array:
    """All rows."""
    size = len(unknowns)
    pieces = [
        csr_array((values, (places, columns)), shape=(len(block), size))
        for block, (places, columns, values) in row_blocks(
            unknowns, np.arange(size, dtype=np.int32)
        )
    ]
    return csr_array(vstack(pieces, format="csr"))
