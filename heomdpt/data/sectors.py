"""Names of symmetry sectors."""

from heomdpt.errors import InputError

Sector = int | tuple[int, ...]
"""One charge, or several. The sector of the steady state is always the plain integer 0."""


def sector_of(charges: tuple[int, ...]) -> Sector:
    """The name of the sector with these charges."""
    if not any(charges):
        return 0
    return charges[0] if len(charges) == 1 else charges


def sector_label(sector: Sector) -> str:
    """The sector as it stands in tables and JSON: ``1``, or ``1,0`` for several charges."""
    return ",".join(map(str, sector)) if isinstance(sector, tuple) else str(sector)


def parse_sector(label: str) -> Sector:
    """The inverse of `sector_label`."""
    try:
        return sector_of(tuple(int(part) for part in label.strip("()[] ").split(",")))
    except ValueError:
        raise InputError(
            f"sector {label!r} is not a charge: write a whole number such as 1, "
            "or one for each symmetry such as 1,0"
        ) from None
