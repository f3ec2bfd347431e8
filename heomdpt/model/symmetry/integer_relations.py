"""The charges that whole-number relations allow. Exact, in Python's integers."""

from collections.abc import Iterable, Sequence
from math import gcd

Row = list[int]


def hermite(rows: Iterable[Sequence[int]]) -> list[Row]:
    """The Hermite normal form: the one echelon basis of the lattice that the rows span."""
    pivots: dict[int, Row] = {}
    for given in rows:
        row = list(given)
        for column in range(len(row)):
            if not row[column]:
                continue
            if column not in pivots:
                pivots[column] = row
                break
            pivot = pivots[column]
            while row[column]:
                pivot, row = row, _minus(pivot, pivot[column] // row[column], row)
            pivots[column] = pivot
    basis: list[Row] = []
    for column, pivot in sorted(pivots.items()):
        pivot = pivot if pivot[column] > 0 else [-x for x in pivot]
        basis = [_minus(row, row[column] // pivot[column], pivot) for row in basis] + [pivot]
    return basis


def eliminate(rows: Iterable[Sequence[int]], count: int) -> list[Row]:
    """The relations that remain among the other unknowns without the first ``count``."""
    return [row[count:] for row in hermite(rows) if not any(row[:count])]


def characters(relations: Iterable[Sequence[int]], size: int) -> list[tuple[int, Row]]:
    """Independent ``(p, w)`` with ``w . r = 0`` modulo ``p`` for every relation ``r``.

    They generate all solutions and depend only on the lattice. Those with ``p = 0`` come first.
    """
    matrix = hermite(relations)
    weights = [[int(i == j) for j in range(size)] for i in range(size)]
    moduli = [0] * size
    # Smith's reduction, without merging Z2 x Z3 into Z6; `weights` records the column operations.
    while entries := [(abs(x), j, i) for i, r in enumerate(matrix) for j, x in enumerate(r) if x]:
        _, j, i = min(entries)
        pivot = matrix[i]
        matrix = [r if r is pivot else _minus(r, r[j] // pivot[j], pivot) for r in matrix]
        for k in range(size):
            if k != j and (factor := pivot[k] // pivot[j]):
                weights[k] = _minus(weights[k], factor, weights[j])
                for row in matrix:
                    row[k] -= factor * row[j]
        if sum(map(bool, pivot)) == 1 and sum(bool(row[j]) for row in matrix) == 1:
            moduli[j] = abs(pivot[j])
            del matrix[i]
    continuous = hermite(w for p, w in zip(moduli, weights, strict=True) if p == 0)
    discrete = [
        (p, _simplest(w, p, continuous)) for p, w in zip(moduli, weights, strict=True) if p > 1
    ]
    discrete.sort(key=lambda pair: [not x for x in pair[1]])
    return [(0, w) for w in continuous] + discrete


def _simplest(weights: Row, modulus: int, continuous: list[Row]) -> Row:
    """The same Z_p charge, with the U(1) charges taken out and small leading weights."""
    for row in continuous:
        column = next(j for j, x in enumerate(row) if x)
        weights = _minus(weights, weights[column] // row[column], row)
    unit = simplest_unit(weights, modulus)
    return [unit * w % modulus for w in weights]


def simplest_unit(row: Row, modulus: int) -> int:
    """The invertible factor that makes the first non-zero entry positive and least."""
    if not modulus:
        return -1 if next((x for x in row if x), 0) < 0 else 1
    units = (u for u in range(1, min(modulus, 10_000)) if gcd(u, modulus) == 1)
    return min(units, key=lambda unit: [unit * x % modulus for x in row])


def _minus(row: Row, factor: int, other: Row) -> Row:
    return [x - factor * y for x, y in zip(row, other, strict=True)] if factor else row
