"""The generators whose spectrum can be asked for. Light: no NumPy."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Generator:
    """One equation of motion for a system with baths."""

    name: str
    """As in ``--generator`` and in the tables."""
    label: str
    """As in a figure's legend."""
    cut: str = ""
    """What ``k_max`` is called for it; empty if it has no truncation to converge."""
    embeds: bool = False
    """Whether each exponent of a bath becomes a damped mode of the system."""
    order: int = 0
    """For a time-local master equation, its order in the coupling to the baths."""

    @property
    def derived_from_depth(self) -> int:
        """The levels of the hierarchy that a master equation is made from."""
        return self.order // 2


HEOM = Generator("heom", "HEOM", cut="k_max")
EMBEDDING = Generator("embedding", "embedding", cut="N_c", embeds=True)

GENERATORS = {
    generator.name: generator
    for generator in (
        HEOM,
        EMBEDDING,
        Generator("second_order", "second order (Redfield)", order=2),
        Generator("fourth_order", "fourth order (time-local)", order=4),
    )
}
