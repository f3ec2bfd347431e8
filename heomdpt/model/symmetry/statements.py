"""A symmetry that the user states, checked against the operators."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from heomdpt.model.operators.sparse import Operator
from heomdpt.model.symmetry.charges import Charges, Pattern
from heomdpt.text.entry import Entry, Symbols

MAX_CHARGE = 1_000_000

Culprit = Callable[[str, int, list[tuple[int, int]]], str]
"""Names the term of an operator (kind, position) that holds the given entries."""


@dataclass(frozen=True)
class Statement:
    """One charge, and its modulus if the symmetry is discrete."""

    charge: Entry
    modulus: Entry | None


def read_statements(entry: Entry | None) -> list[Statement] | None:
    """None to find the symmetry, and an empty list to use none."""
    word = entry.value.lower() if entry and isinstance(entry.value, str) else None
    if entry is None or entry.value is None or entry.value is True or word == "auto":
        return None
    if word == "none" or entry.value is False:
        return []
    if word and word.replace("_", "").replace(" ", "") in ("u(1)", "u1", "z2", "z3", "z4"):
        raise entry.error("state the charge, as in {charge: Sz, modulus: 2}, or write auto")
    statements = []
    for item in entry.items():
        if isinstance(item.value, dict):
            fields = item.fields(["charge"], ["modulus"])
            statements.append(Statement(fields["charge"], fields.get("modulus")))
        else:
            statements.append(Statement(item, None))
    return statements


def stated_charges(
    statements: list[Statement], operators: list[Operator], symbols: Symbols, size: int
) -> Charges:
    """The charges of the basis states, from the value of each statement's operator."""
    moduli, rows = [], []
    for statement, operator in zip(statements, operators, strict=True):
        values = operator.diagonal_values()
        if values is None:
            raise statement.charge.error("a charge must be diagonal in the basis, as Sz is")
        values = values - values.real.min()
        whole = np.round(values.real)
        if abs(values - whole).max() > 1e-9 or whole.max() > MAX_CHARGE:
            raise statement.charge.error(
                f"the values of a charge must differ by whole numbers up to {MAX_CHARGE}"
            )
        modulus = statement.modulus.whole(symbols, 2, MAX_CHARGE) if statement.modulus else 0
        moduli.append(modulus)
        rows.append(whole.astype(np.int64))
    return Charges(tuple(moduli) or (1,), np.array(rows or [np.zeros(size, np.int64)]), {})


def check_statements(
    statements: list[Statement], charges: Charges, pattern: Pattern, culprit: Culprit
) -> None:
    """Refuse a charge that an operator does not respect, naming the term."""
    operators = {("hamiltonian", 1, 0): pattern.hamiltonian, **pattern.shifting}
    for (kind, _, position), operator in operators.items():
        changes = -charges.lowering(operator)
        for statement, modulus, change in zip(statements, charges.moduli, changes, strict=False):
            change = change % modulus if modulus else change
            expected = 0 if kind == "hamiltonian" or not len(change) else change[0]
            wrong = np.flatnonzero(change != expected)
            if not len(wrong):
                continue
            picked = wrong[:1] if kind == "hamiltonian" else [0, wrong[0]]
            entries = [(int(operator.rows[i]), int(operator.columns[i])) for i in picked]
            amounts = " and by ".join(str(change[i]) for i in picked)
            raise statement.charge.error(
                f"this is not a symmetry: {culprit(kind, position, entries)} changes the charge "
                f"by {amounts}{f' modulo {modulus}' if modulus else ''}"
                f"{'' if kind == 'hamiltonian' else ', not by one definite amount'}; "
                "correct it, or remove symmetry to have it found"
            )
