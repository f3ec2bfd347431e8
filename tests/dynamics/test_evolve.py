"""Time evolution against exact solutions, QuTiP and the Markovian embedding."""

import numpy as np
import pytest
import qutip
from dynamics.embedded import Embedded, assert_covered
from scipy.integrate import quad
from scipy.linalg import expm

import heomdpt
from heomdpt import InputError
from heomdpt.dynamics.drive import Drive
from reference.test_qutip import lmg_field

TIMES = np.linspace(0, 6, 13)
KINDS = [("none", "elements"), ("displaced", "elements"), ("displaced", "multipoles")]
KERR = """
    space: {a: {fock: LEVELS}}
    hamiltonian: -2*dag(a)*a + 0.25*dag(a)^2*a^2 + g*(a + dag(a))
    lindblad: [a]
"""


@pytest.mark.parametrize(
    ("start", "expected"),
    [
        ({"ground_of": "-Sz"}, [2.5096661, 0.1041015, -1.4819460]),
        ({"from_g": 0.1}, [-2.8158465, -2.4471517, -1.5385919]),
    ],
)
def test_values_of_another_program(start, expected):
    found = heomdpt.evolve("lmg", N=6, g=0.35, times=[1, 3, 10], **start)
    assert found.status == "ok"
    assert_covered(found.observables["Sz"], found.observable_errors["Sz"], expected, 1e-7)
    assert found.observable_errors["Sz"].max() < 3e-4


def test_qutips_heom_at_equal_depth_in_both_sectors():
    parameters = {"gamma": 0.7, "h": 0.4, "kappa": 1.3, "omega": 0.8}
    solver, state = lmg_field(5, -1.2, 3, **parameters), qutip.spin_coherent(2.5, 1.0, 0.4)
    solver.options = {"atol": 1e-12, "rtol": 1e-10, "progress_bar": False, "nsteps": 10**5}
    operators = {"z": qutip.jmat(2.5, "z"), "plus": qutip.jmat(2.5, "+")}
    expected = solver.run(state.proj(), TIMES, e_ops=list(operators.values())).expect

    point = {"N": 5, "g": -1.2, "k_max": 3, "parameters": parameters}
    found = heomdpt.evolve("lmg_field", **point, state=state, times=TIMES, observables=operators)

    assert abs(np.array(list(found.observables.values())) - expected).max() < 1e-7
    assert found.observables["z"].dtype == float
    deep = heomdpt.evolve(
        "lmg_field", **point | {"k_max": 9}, state=state, times=TIMES, observables=operators
    )
    assert_covered(found.observables["z"], found.observable_errors["z"], deep.observables["z"])


@pytest.mark.parametrize(("closure", "basis"), KINDS)
@pytest.mark.parametrize("start", ["ground", "quench", "switching on"])
def test_the_embedding_in_every_closure_and_basis(write, closure, basis, start):
    exact, g = Embedded(2), 0.4
    along_x = exact.at_rest(qutip.spin_coherent(1, np.pi / 2, 0))
    own, state = {
        "ground": ({"ground_of": "-Sx"}, along_x),
        "quench": ({"from_g": 0.6}, exact.steady(0.6)),
        "switching on": ({"ground_of": "Sz"}, exact.at_rest(qutip.basis(3, 2))),
    }[start]
    options = {"closure": closure, "basis": basis, "observables": ["Sz", "Sm"]}

    found = heomdpt.evolve(write(Embedded.TEXT), N=2, g=g, times=TIMES, **own, **options)

    assert (found.status, found.closure, found.basis) == ("ok", closure, basis)
    expected = exact.expect(g, state, TIMES, [exact.Sz, exact.Sm])
    for name, curve in zip(("Sz", "Sm"), expected, strict=True):
        assert_covered(found.observables[name], found.observable_errors[name], curve)


@pytest.mark.parametrize("g", ["0.4 + 0.2*sin(2*t)", [(0, 0.2), (3, 0.6), (6, 0.0)]])
def test_a_drive_of_system_and_bath(write, g):
    def function(t):
        return 0.4 + 0.2 * np.sin(2 * t) if isinstance(g, str) else np.interp(t, *np.array(g).T)

    exact = Embedded(2)
    found = heomdpt.evolve(write(Embedded.TEXT), N=2, g=g, times=TIMES)

    (expected,) = exact.expect(function, exact.steady(function(0)), TIMES, [exact.Sz])
    assert found.status == "ok"
    assert found.g == pytest.approx(function(TIMES))
    assert_covered(found.observables["Sz"], found.observable_errors["Sz"], expected, 1e-7)


def test_pure_dephasing_by_a_drude_bath(write):
    model = write("""
        space: {S: {spin: 1/2}}
        hamiltonian: Sz
        baths: [{coupling: Sz, drude: {reorganization: g, cutoff: 1, temperature: 1}}]
    """)
    times = np.array([0.5, 2, 6])
    options = {"ground_of": "-Sx", "observables": ["Sp"], "tolerance": 1e-3}

    found = heomdpt.evolve(model, N=1, g=0.1, times=times, **options)

    def exponent(t):
        def density(w):
            return 0.2 * w / (w * w + 1) / np.pi / np.tanh(w / 2) / w**2

        near = quad(lambda w: density(w) * (1 - np.cos(w * t)), 0, 5)[0]
        return (
            near + quad(density, 5, np.inf)[0] - quad(density, 5, np.inf, weight="cos", wvar=t)[0]
        )

    expected = [0.5 * np.exp(1j * t - exponent(t)) for t in times]
    assert (found.status, set(found.budget)) == ("ok", {"depth", "bath"})
    assert_covered(found.observables["Sp"], found.observable_errors["Sp"], expected)


def test_a_metastable_state_costs_no_more_than_a_short_time():
    """Level 2 decays to 0 at once, but leaks to level 1, which lives for a million."""

    def jump(to, of, rate):
        return np.sqrt(rate) * np.outer(np.eye(3)[to], np.eye(3)[of])

    channels = [jump(0, 2, 1), jump(1, 2, 1), jump(0, 1, 1e-6)]
    model = heomdpt.build_model(
        np.diag([0, 1, 3.0]), lindblad=channels, observables={"shelf": np.diag([0, 1, 0])}
    )
    times = np.geomspace(0.1, 1e15, 33)

    found = heomdpt.evolve(model, state=[0, 0, 1], times=times)

    expected = (np.exp(-1e-6 * times) - np.exp(-2 * times)) / (2 - 1e-6)
    assert found.status == "ok"
    assert_covered(found.observables["shelf"], found.observable_errors["shelf"], expected, 0)
    assert found.products < 2000


def test_long_times_in_a_large_sector_end_in_the_steady_state():
    point = {"N": 20, "g": 0.35, "k_max": 5}
    short, long = (heomdpt.evolve("lmg", **point, ground_of="-Sz", times=t) for t in (300, 1e6))
    steady = heomdpt.solve("lmg", **point).observables["Sz"]
    assert long.observables["Sz"][0] == pytest.approx(steady, abs=1e-6)
    assert long.products < 1.5 * short.products


@pytest.mark.slow
def test_a_weakly_damped_system_needs_several_windows():
    a, times = qutip.destroy(24), np.array([3.0, 700, 9000])
    H, loss, state = (
        0.3 * a.dag() ** 2 * a**2 + 0.5 * (a + a.dag()),
        0.03 * a,
        qutip.coherent(24, 1.5),
    )
    model = heomdpt.build_model(H / 10, lindblad=[loss], observables={"a": a})

    found = heomdpt.evolve(model, state=state, times=times, max_memory_mb=0.5)

    L, x = qutip.liouvillian(H / 10, [loss]).full(), state.proj().full().ravel("F")
    expected = [a.full().ravel() @ expm(t * L) @ x for t in times]
    assert abs(found.observables["a"] - expected).max() < 1e-6


def test_automatic_fock_levels_hold_the_start_and_the_transient(write):
    start = {"ground_of": "dag(a - 3)*(a - 3)", "times": TIMES}
    found = heomdpt.evolve(write(KERR.replace("LEVELS", "auto")), N=1, g=1, **start)
    small = heomdpt.evolve(write(KERR.replace("LEVELS", "10")), N=1, g=1, **start)

    a = qutip.destroy(45)
    H = -2 * a.dag() * a + 0.25 * a.dag() ** 2 * a**2 + a + a.dag()
    options = {"e_ops": [a.dag() * a], "options": {"atol": 1e-12, "rtol": 1e-10, "nsteps": 10**6}}
    (expected,) = qutip.mesolve(H, qutip.coherent(45, 3), TIMES, [a], **options).expect
    assert found.status == "ok"
    assert_covered(found.observables["n_a"], found.observable_errors["n_a"], expected, 1e-6)
    assert "cutoff" in small.flags


def test_an_unstable_depth_is_flagged_and_a_short_one_is_not_converged():
    point = {"N": 12, "g": 8.0, "ground_of": "-Sz"}
    exploded = heomdpt.evolve("dicke_u1", **point, k_max=2, times=[0.01, 1e4])
    assert "unstable" in exploded.flags
    assert np.isfinite(exploded.observables["Sz"]).tolist() == [True, False]
    assert "not_converged" in heomdpt.evolve("dicke_u1", **point, max_depth=4, times=1).flags


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({}, "give one start"),
        ({"ground_of": "Sz", "from_g": 1}, "give one start"),
        ({"ground_of": "Sm"}, "not Hermitian"),
        ({"ground_of": "-Sz^2"}, "several states"),
        ({"ground_of": "Sq"}, "ground_of.*Sq"),
        ({"state": [1, 1, 0]}, "normalize"),
        ({"state": [1, 0]}, "shape"),
        ({"state": np.diag([2, -1, 0])}, "negative eigenvalue"),
        ({"ground_of": "Sz", "times": [-1]}, "from 0 on"),
        ({"ground_of": "Sz", "times": "0:10"}, "START:STOP:NUMBER"),
        ({"ground_of": "Sz", "times": [np.nan]}, "real numbers"),
        ({"ground_of": "Sz", "sectors": 1}, "no option sectors"),
        ({"from_g": 0}, "not unique"),
        ({"g": "t - 0.5", "ground_of": "Sz"}, "not smooth"),
        ({"g": "1 + t", "closure": "displaced"}, "closure none"),
        ({"g": "1:0.1,0:0.2"}, "rising times"),
    ],
)
def test_what_cannot_be_done_is_refused(arguments, words):
    with pytest.raises(InputError, match=words):
        heomdpt.evolve("dicke_u1", **{"N": 2, "g": 1.0, "times": [1]} | arguments)


def test_a_bath_whose_temperature_follows_g_is_refused(write):
    model = write("""
        space: {S: {spin: 1/2}}
        hamiltonian: Sz
        baths: [{coupling: Sx, drude: {reorganization: 0.1, cutoff: 1, temperature: g}}]
    """)
    with pytest.raises(InputError, match="shape of baths"):
        heomdpt.evolve(model, N=1, g=1, from_g=2, times=[1])


def test_a_drive_is_seen_whatever_its_period():
    drive = Drive.sampled(lambda t: np.cos(2 * np.pi * t), np.array([0.0, 4000]), [])
    assert drive.span == pytest.approx((-1, 1), abs=1e-3)


def test_a_quench_switches_a_bath_on(write):
    """Without the bath this spin decays to its lowest state."""
    model = write("""
        space: {S: {spin: N/2}}
        hamiltonian: Sz
        baths: [{coupling: Sx, exponents: {G: g^2, kappa: 1, omega: 1}}]
        lindblad: [0.3*Sm]
    """)
    starts = {"from_g": 0}, {"ground_of": "Sz"}
    quench, fresh = (heomdpt.evolve(model, N=2, g=0.5, times=[1, 5], **x) for x in starts)
    assert quench.observables["Sz"] == pytest.approx(fresh.observables["Sz"], abs=1e-7)


def test_identical_spins_decay_as_one_does(write):
    model = write("""
        space: {S: {spins: N}}
        hamiltonian: g*Sz
        lindblad: [each: Sm]
    """)
    found = heomdpt.evolve(model, N=5, g=2, ground_of="-Sx", times=TIMES, observables=["Sz", "Sp"])
    assert found.observables["Sz"] == pytest.approx(2.5 * (np.exp(-TIMES) - 1), abs=1e-7)
    assert found.observables["Sp"] == pytest.approx(2.5 * np.exp((2j - 0.5) * TIMES), abs=1e-7)


def test_a_cut_of_the_multipoles_holds_a_sharp_start(write):
    model = write("{space: {S: {spin: N/2}}, hamiltonian: Sz, lindblad: [sqrt(g/N)*Sm]}")
    point = {"N": 300, "g": 1, "ground_of": "-Sz", "times": [2, 6, 9]}
    cut, whole = (heomdpt.evolve(model, **point, basis=x) for x in ("multipoles", "elements"))
    assert (cut.status, cut.l_max < 300) == ("ok", True)
    assert_covered(
        cut.observables["Sz"], cut.observable_errors["Sz"], whole.observables["Sz"], 1e-6
    )
