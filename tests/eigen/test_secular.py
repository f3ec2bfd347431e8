"""Weak damping: the secular search, and the certificate that follows it."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from weak_models import KINDS, all_eigenvalues, lowering

import heomdpt
from built_in import dicke_u1, lmg, lmg_field
from heomdpt.api import load_family
from heomdpt.data.request import Request
from heomdpt.eigen import polynomial
from heomdpt.eigen.goal import Goal
from heomdpt.eigen.region import Region
from heomdpt.eigen.secular.rates import Rates
from heomdpt.eigen.secular.regime import is_weakly_coupled, seems_slow
from heomdpt.eigen.warm import WarmStart
from heomdpt.hierarchy.truncated import Truncation, hierarchy_of
from heomdpt.linalg import engine
from heomdpt.solver import sector


def solve(model, k_max, q, **options):
    options = {"method": "secular", "check_depth": False} | options
    return heomdpt.solve(model, k_max=k_max, sectors=[q], **options)


def assert_slowest(spectrum, values, unit=1):
    found = spectrum.eigenvalues / unit
    assert found.real == pytest.approx(values.real[: len(found)], abs=1e-11)
    assert abs(found[:, None] - values).min(axis=1).max() < 1e-11


@pytest.mark.parametrize("seed", range(15))
def test_random_models_agree_with_lapack(seed):
    random = np.random.default_rng(seed)
    model, k_max, q = KINDS[seed % len(KINDS)](random, 10 ** random.uniform(-3.5, -2))
    is_displaced, count = bool(k_max and seed % 2), int(random.choice([1, 3, 8]))
    result = solve(model, k_max, q, count=count, closure="displaced" if is_displaced else "none")

    assert (result.status, result.sectors[q].method) == ("ok", "secular")
    assert len(result.sectors[q].eigenvalues) == count
    assert_slowest(result.sectors[q], all_eigenvalues(model, k_max, q, is_displaced))


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize("q", [0, 1])
def test_auto_takes_it_in_any_units(unit, q):
    model = dicke_u1(20, 0.1 * unit, omega0=unit, kappa=5 * unit, omega=5 * unit)
    spectrum = solve(model, 3, q, method="auto").sectors[q]

    assert spectrum.method == "secular"
    assert_slowest(spectrum, all_eigenvalues(dicke_u1(20, 0.1), 3, q), unit)


def test_it_needs_a_fraction_of_the_products():
    """Complex scalars speed the polynomial up in this sector, since they see no conjugate modes."""
    factor = 10 if engine.current().describe()["scalars"] == "real" else 4
    found = [solve(dicke_u1(50, 0.1), 3, 1, method=x).sectors[1] for x in ("auto", "polynomial")]

    assert found[0].eigenvalues == pytest.approx(found[1].eigenvalues, abs=1e-9)
    assert found[0].products < found[1].products / factor


def test_multipoles_give_what_matrix_elements_give():
    point = {"N": 60, "g": 0.1, "k_max": 2, "sectors": [1], "closure": "displaced"}
    found = [
        heomdpt.solve("dicke_u1", **point, basis=basis, method="secular", tolerance=1e-7).sectors[1]
        for basis in ("elements", "multipoles")
    ]

    assert found[1].method == "secular"
    assert found[1].eigenvalues == pytest.approx(found[0].eigenvalues, abs=1e-7)


def test_newton_reaches_rounding_level_on_a_long_chain_of_multipoles():
    """There one step magnifies the rounding errors of a residual a millionfold."""
    hierarchy = hierarchy_of(dicke_u1(1000, 0.1), Truncation(3, False, 96, 20.0))
    job = sector.Job(Request(3, (1,), method="secular"), 4000, WarmStart(), lambda text: None)
    found = sector.solve_sector(hierarchy, 1, Goal(6, is_rough=True), job)

    assert found.method == "secular"
    assert found.modes.residuals[found.wanted].max() < 1e-11


@pytest.mark.parametrize("drive", [0, 0.4])
def test_identical_spins_with_their_own_weak_decay(drive, tmp_path):
    path = tmp_path / "atoms.yaml"
    path.write_text(
        f"space: {{S: {{spins: N}}}}\nhamiltonian: Sz + {drive}*Sx + 0.1*Sx^2\n"
        "lindblad: [each: sqrt(g)*Sm, each: sqrt(g/3)*Sz]"
    )
    model = load_family(path).build(10, 1e-3)
    result = solve(model, 0, 0)

    assert (result.status, result.sectors[0].method) == ("ok", "secular")
    assert_slowest(result.sectors[0], all_eigenvalues(model, 0, 0))


@pytest.fixture(scope="module")
def fast_and_slow():
    """Its third pair of modes has the highest frequency of all."""
    model = lmg_field(16, 5, gamma=0.01)
    values = all_eigenvalues(model, 2, 1)
    assert abs(values[:8].imag).max() > 7
    return model, values


def test_a_slow_mode_far_up_the_imaginary_axis_is_listed(fast_and_slow):
    model, values = fast_and_slow
    assert_slowest(solve(model, 2, 1, count=8).sectors[1], values)


@pytest.mark.parametrize("frequency", [0.5, 7.5])
def test_the_certificate_finds_what_the_guesses_miss(frequency, fast_and_slow, monkeypatch):
    guesses, (model, values) = Rates.guesses, fast_and_slow

    def without_one(rates, max_cluster):
        every = guesses(rates, max_cluster)
        missed = np.argmax(abs(every.values.imag - frequency) < 0.1)
        return replace(
            every,
            values=np.delete(every.values, missed),
            clusters=np.delete(every.clusters, missed),
        )

    monkeypatch.setattr(Rates, "guesses", without_one)
    result = solve(model, 2, 1, count=8)

    assert (result.status, result.sectors[1].method) == ("ok", "secular")
    assert_slowest(result.sectors[1], values)


def test_an_unstable_mode_is_reported():
    bath = {"coupling": lowering(12), "exponents": {"G": -1e-3, "kappa": 1, "omega": 1}}
    model = heomdpt.build_model(np.diag(np.arange(12.0)), baths=[bath], symmetry="none")
    result = solve(model, 1, 0)

    assert "unstable" in result.flags
    assert result.sectors[0].unstable[0].real == pytest.approx(all_eigenvalues(model, 1, 0)[0].real)


def test_equal_oscillators_have_repeated_eigenvalues():
    a, b = np.kron(lowering(5), np.eye(5)), np.kron(np.eye(5), lowering(5))
    channels = [np.sqrt(2e-3) * a, np.sqrt(2e-3) * b]
    model = heomdpt.build_model(a.T @ a + b.T @ b, lindblad=channels, symmetry="none")
    result = solve(model, 0, 0, count=6)

    assert result.status == "ok"
    assert result.sectors[0].eigenvalues.real == pytest.approx([0] + [-1e-3] * 4 + [-2e-3])


def test_modes_whose_certificate_would_take_too_long_are_unverified(monkeypatch):
    monkeypatch.setattr(sector, "_MAX_PRODUCTS", 10_000)
    a = lowering(30)
    model = heomdpt.build_model(a.T @ a, lindblad=[1e-3 * a], symmetry="none")
    result = solve(model, 0, 0)

    assert (result.status, result.sectors[0].method) == ("unverified", "secular")
    assert result.sectors[0].eigenvalues == pytest.approx([0, -5e-7 + 1j, -5e-7 - 1j], abs=1e-12)


def test_strong_coupling_goes_on_to_the_polynomial():
    result = solve(lmg(10, 0.3), 5, 1, count=1)

    assert not is_weakly_coupled(lmg(10, 0.3))
    assert result.status == "ok"
    assert_slowest(result.sectors[1], all_eigenvalues(lmg(10, 0.3), 5, 1))


def test_a_bistable_resonator_with_strong_loss_keeps_to_the_polynomial():
    """Its tiny gap makes the first search fail, as weak damping would."""
    a = lowering(61)
    H = -10 * a.T @ a + 0.25 * a.T @ a.T @ a @ a + 12 * (a + a.T)
    result = solve(heomdpt.build_model(H, lindblad=[a]), 0, 0, method="auto")

    assert (result.status, result.sectors[0].method) == ("ok", "polynomial")


def test_a_rare_channel_beside_a_fast_one_does_not_seem_slow():
    a = lowering(20)

    def model(*channels):
        return heomdpt.build_model(a.T @ a, lindblad=channels)

    assert not seems_slow(model(a, 1e-3 * a.T, 1e-3 * a.T @ a), 20)
    assert seems_slow(model(1e-2 * a, a.T @ a), 20)


@pytest.mark.parametrize(
    "points", [[-5 + 50j, 50j], [-64 + 17j, 17j], [-41 + 43j, 1j]], ids=["thin", "wide", "wedge"]
)
def test_a_level_barrier_has_no_blind_spot_and_falls_at_once(points):
    region, front, margin = Region(np.array(points)), -1e-3, 5e-3
    tau = polynomial.exponential(region, 100, np.inf)[1]
    q = polynomial.level_barrier(region, 106, front, margin, tau)
    random = np.random.default_rng(0)
    heights = 2 * region.radius * random.random(30_000) ** 2
    right = front + random.choice([0, 0, 1e-3, 30], 30_000) * random.random(30_000) + 1j * heights
    behind = front - margin + 1j * np.linspace(0, points[1].imag, 2000)

    assert q.log(right).real.min() > -1e-3 * tau * margin
    assert q.log(behind).real.max() < -0.5 * tau * margin


SCRIPT = """
import json, numpy as np, heomdpt
from weak_models import KINDS
found = []
for seed, kind in enumerate(KINDS[2:]):
    model, k_max, q = kind(np.random.default_rng(seed), 2e-2)
    result = heomdpt.solve(model, k_max=k_max, sectors=[q], method="secular", check_depth=False)
    spectrum = result.sectors[q]
    found.append([result.status, spectrum.method, spectrum.eigenvalues.real.tolist()])
print(json.dumps(found))
"""


def assert_agrees(process, ranks):
    assert process.returncode == 0, process.stderr
    expected = []
    for seed, kind in enumerate(KINDS[2:]):
        rates = all_eigenvalues(*kind(np.random.default_rng(seed), 2e-2))[:3].real
        expected.append(["ok", "secular", pytest.approx(rates, abs=1e-11)])
    output = process.stdout.replace("]]]", "]]]\n").split("\n")
    assert [json.loads(line) for line in output if line] == [expected] * ranks


@pytest.mark.long
def test_on_three_ranks(mpiexec):
    assert_agrees(mpiexec(3, "python", "-c", SCRIPT, cwd=Path(__file__).parents[1]), 3)


def test_with_the_scipy_engine_and_no_compiled_product(run):
    env = {"HEOMDPT_ENGINE": "scipy", "HEOMDPT_KERNEL": "0"}
    assert_agrees(run("python", "-c", SCRIPT, cwd=Path(__file__).parents[1], env=env), 1)
