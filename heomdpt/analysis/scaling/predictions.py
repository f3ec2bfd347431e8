"""What the classical limit predicts for the quantities of ``scaling.csv``."""

from dataclasses import dataclass, field

from heomdpt.analysis import thresholds
from heomdpt.analysis.samples import gap_name
from heomdpt.classical.results import ClassicalState, LimitSweep, scaled_name
from heomdpt.data.sectors import Sector


@dataclass(frozen=True)
class Prediction:
    """At one coupling, by the quantities' names."""

    values: dict[str, float] = field(default_factory=dict)
    grows: dict[str, bool] = field(default_factory=dict)
    """Whether a quantity grows without end, where the limit knows."""
    is_critical: bool = False
    """Whether the coupling is that of a bifurcation, within its error."""


def predict(
    limit: LimitSweep, g: float, occupant: ClassicalState | None, sectors: set[Sector]
) -> Prediction:
    """The gaps of these sectors, and the observables if it is known which attractor prevails."""
    is_critical = any(abs(x.g - g) <= thresholds.AGREEMENT * x.error for x in limit.bifurcations)
    found, point = Prediction(is_critical=is_critical), limit.at(g)
    for sector in sectors if point.attractors else ():
        if (gap := point.gap(sector)) is not None:
            found.values[gap_name(sector)] = gap
    for name, power in limit.powers.items():
        value = occupant.observables.get(scaled_name(name, power)) if occupant else None
        if occupant is None or value is None:
            continue
        for prefix, part in (("", value.real), ("im_", value.imag)):
            for suffix, divisor in (("", 0), ("/N", 1)):
                quantity = prefix + name + suffix
                if power <= divisor:
                    found.values[quantity] = part if power == divisor else 0.0
                elif abs(part) > 1e-9:
                    found.grows[quantity] = True
                elif power <= divisor + 1 and _is_gapped(occupant):
                    # Around a stable point, corrections are smaller by a factor of N.
                    found.grows[quantity] = False
    found.grows.update(dict.fromkeys(found.values, False))
    return found


def _is_gapped(state: ClassicalState) -> bool:
    return state.kind == "fixed" and all(value.real < 0 for value in state.eigenvalues)
