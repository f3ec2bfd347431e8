"""Tables on disk. A user's text never becomes a spreadsheet formula."""

import re
from pathlib import Path

import pandas as pd

from heomdpt.data.atomic import write_atomically

# A leading apostrophe is guarded too, so that reading can undo exactly what writing did.
_FORMULA = re.compile(r"[\t\r\n']|\s*[=+\-@＝＋－＠]")
_CHARGES = re.compile(r"-?\d+(,-?\d+)*")
_TEXT_COLUMNS = (
    "model",
    "sector",
    "observable",
    "quantity",
    "order",
    "symmetry_broken",
    "operator",
)


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write a table, whole or not at all."""
    guarded = frame.rename(columns=_guard)
    for name in guarded.select_dtypes(include=["object", "string"]):
        guarded[name] = guarded[name].map(_guard)
    write_atomically(path, guarded.to_csv(index=False, lineterminator="\n").encode())


def read_csv(path: Path) -> pd.DataFrame:
    """Read a table that `write_csv` wrote. Names stay text, even ``1`` or ``NA``."""
    frame = pd.read_csv(
        path,
        dtype=dict.fromkeys(_TEXT_COLUMNS, str),
        keep_default_na=False,
        na_values=[""],
        float_precision="round_trip",
    ).rename(columns=_unguard)
    for name in frame.select_dtypes(include=["object", "string"]):
        frame[name] = frame[name].map(_unguard)
    return frame


def _guard(cell: object) -> object:
    if isinstance(cell, str) and _FORMULA.match(cell) and not _CHARGES.fullmatch(cell):
        return f"'{cell}"
    return cell


def _unguard(cell: object) -> object:
    return cell.removeprefix("'") if isinstance(cell, str) else cell
