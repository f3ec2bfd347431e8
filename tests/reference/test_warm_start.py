"""Work carried from one point to the next hides no mode."""

import numpy as np
import pytest

from heomdpt.data.request import Request
from heomdpt.solver.point import WarmStart, solve_point
from reference import naive
from reference.models import spin_model

# Each sweep has a model, N, k_max, the sector, the couplings and the position of its gap.
SWEEPS = {
    "a pair from far up the axis overtakes a real gap, then turns unstable": (
        "dicke_u1", 7, 3, 0, [5.0, 5.4, 5.5, 5.6, 5.7, 6.0, 7.0, 7.1, 7.5], 1,
    ),
    "two weakly damped pairs change places": (
        "lmg_field", 6, 3, 1, [0.7, 0.75, 0.8, 0.85, 0.9, 1.0], 0,
    ),
}  # fmt: skip


@pytest.mark.parametrize("sweep", SWEEPS)
def test_across_a_crossing(sweep):
    name, N, k_max, sector, couplings, gap = SWEEPS[sweep]
    models = [spin_model(name, N, g) for g in couplings]
    spectra = [np.linalg.eigvals(naive.sector_block(model, k_max, sector)) for model in models]
    frequencies = [abs(naive.slowest(spectrum, gap + 1)[gap].imag) for spectrum in spectra]
    assert np.abs(np.diff(frequencies)).max() > 0.1, "the gap passes from one mode to another"

    request = Request(k_max, sectors=(sector,), count=gap + 1, method="polynomial")
    points = list(zip(models, spectra, strict=True))
    warm = WarmStart()
    for model, spectrum in points + points[::-1]:
        naive.assert_slowest(
            solve_point(model, request, warm=warm).sectors[sector], spectrum, gap + 1
        )


def test_across_sizes_depths_and_models():
    warm = WarmStart()
    for name, N, g, k_max in [
        ("lmg", 5, 0.3, 3),
        ("lmg", 5, 0.3, 4),
        ("lmg", 6, 0.3, 4),
        ("lmg_field", 6, 0.3, 4),
        ("dicke_u1", 6, 3.0, 3),
        ("dicke_u1", 6, 0.1, 3),
    ]:
        model = spin_model(name, N, g)
        request = Request(k_max, sectors=(0, 1), method="polynomial")
        for sector, found in solve_point(model, request, warm=warm).sectors.items():
            spectrum = np.linalg.eigvals(naive.sector_block(model, k_max, sector))
            naive.assert_slowest(found, spectrum, 3)
