import numpy as np
import pytest
import qutip
from scipy.integrate import quad

from heomdpt.baths.exponents import Exponent
from heomdpt.errors import InputError
from heomdpt.model.load.matrices import build_model

Sz, Sm = np.diag([0.5, -0.5]), np.array([[0.0, 0], [1, 0]])
TIMES = np.linspace(0, 8, 41)


def model_with(coupling=Sz, **kinds):
    return build_model(Sz, baths={"coupling": coupling, **kinds})


def correlation(model, t=TIMES):
    return sum(e.G * np.exp(-(e.kappa + 1j * e.omega) * t) for e in model.baths[0].exponents)


def integrated(J, temperature, t, top=np.inf):
    def real(w):
        return J(w) / np.tanh(w / (2 * temperature)) if temperature else J(w)

    cosine = quad(real, 1e-12, top, weight="cos", wvar=t)[0]
    return (cosine - 1j * quad(J, 1e-12, top, weight="sin", wvar=t)[0]) / np.pi


def test_an_occupied_mode_gets_a_thermofield_partner():
    model = model_with(Sm, exponents={"G": 2, "kappa": 3, "omega": 4, "occupation": 0.25})
    assert [b.exponents for b in model.baths] == [(Exponent(2.5, 3, 4),), (Exponent(0.5, 3, -4),)]
    assert (model.baths[1].coupling.toarray() == Sm.T).all()
    assert model.symmetry.bath_charges.tolist() == [[1, -1]]


def test_an_empty_mode_has_a_partner_only_in_a_sweep_of_its_occupation(family):
    text = """
        space: {S: {spin: 1/2}}
        parameters: {n: 0, twice: 2*n}
        hamiltonian: Sz
        baths: {coupling: Sm, exponents: {G: 1, kappa: 1, occupation: twice}}
    """
    assert [len(family(text, swept).build(1, 0).baths) for swept in (None, "n")] == [1, 2]


def test_equal_rates_on_a_hermitian_coupling_become_one_exponent():
    modes = [{"G": 2, "kappa": 3, "occupation": 0.25}, {"G": 1j, "kappa": 3}]
    assert [b.exponents for b in model_with(exponents=modes).baths] == [(Exponent(3 + 1j, 3, 0),)]


@pytest.mark.parametrize("terms", [0, 1, 2, 7])
def test_drude_terms_are_those_of_qutip(terms):
    ours = model_with(
        drude={"reorganization": 0.3, "cutoff": 2, "temperature": 0.7, "terms": terms}
    )
    environment = qutip.DrudeLorentzEnvironment(T=0.7, lam=0.3, gamma=2)
    theirs = environment.approximate("pade" if terms else "matsubara", Nk=terms)
    assert correlation(ours) == pytest.approx(theirs.correlation_function(TIMES), abs=1e-11)
    assert [e.omega for e in ours.baths[0].exponents] == [0] * (terms + 1)


def test_brownian_terms_give_the_integral_of_the_spectral_density():
    values = {"strength": 0.5, "damping": 0.8, "frequency": 1.5, "temperature": 0.4}
    model = model_with(brownian=values | {"terms": 20})
    for t in (0.5, 2, 7):
        exact = integrated(lambda w: 0.2 * w / ((2.25 - w * w) ** 2 + 0.64 * w * w), 0.4, t)
        assert correlation(model, t) == pytest.approx(exact, abs=1e-7)
    theirs = qutip.UnderDampedEnvironment(T=0.4, lam=0.5, gamma=0.8, w0=1.5)
    theirs = theirs.approximate("matsubara", Nk=2).correlation_function(TIMES)
    assert correlation(model_with(brownian=values | {"terms": 2})) == pytest.approx(theirs)


def test_too_few_terms_are_a_warning_and_by_default_enough_are_taken():
    cold = {"reorganization": 0.1, "cutoff": 1, "temperature": 0.05}
    assert "poorly approximated" in model_with(drude=cold | {"terms": 1}).warnings[0]
    model = model_with(drude=cold)
    assert not model.warnings
    w = np.linspace(-5, 5, 1000)
    exact = qutip.DrudeLorentzEnvironment(T=0.05, lam=0.1, gamma=1).power_spectrum(w)
    ours = sum(2 * e.G / (e.kappa - 1j * w) for e in model.baths[0].exponents).real
    assert abs(ours - exact).max() < 1e-3 * exact.max()


@pytest.mark.parametrize("unit", [1, 1e9, 1e-9])
@pytest.mark.parametrize("t", [np.linspace(0, 30, 301), np.append(0, np.geomspace(1e-3, 40, 1500))])
def test_a_fit_recovers_the_exponents_of_a_table_in_any_units(t, unit):
    exact = [(0.5, 0.4, 2.0), (0.2 - 0.1j, 1.5, 0), (0.1j, 6, -3)]
    C = sum(G * np.exp(-(kappa + 1j * omega) * t) for G, kappa, omega in exact)
    model = model_with(correlation={"table": (t / unit, C * unit**2)})
    found = [(e.G / unit**2, e.kappa / unit, e.omega / unit) for e in model.baths[0].exponents]
    assert np.array(found) == pytest.approx(np.array(exact), abs=1e-8)
    assert found[1][2] == 0


def test_the_note_states_the_error_of_the_fit():
    t = np.linspace(0, 40, 400)
    C = 1 / (1 + 1j * t) ** 2
    model = model_with(correlation={"table": (t, C.real, C.imag), "terms": 3})
    assert len(model.baths[0].exponents) == 3
    assert f"within {abs(correlation(model, t) - C).max():.1e} of" in model.notes[0]


def test_noise_and_negative_times_add_no_exponent():
    t = np.linspace(-10, 10, 401)
    C = np.exp(-abs(t) - 2j * t) + 0.003 * np.random.default_rng(0).normal(size=len(t))
    (exponent,) = model_with(correlation={"table": (t, C), "terms": 3}).baths[0].exponents
    assert (exponent.G, exponent.kappa, exponent.omega) == pytest.approx((1, 1, 2), abs=0.01)


def test_a_table_that_ends_early_is_a_warning():
    model = model_with(correlation={"table": (TIMES, 1 / (1 + TIMES))})
    assert "extrapolated past t = 8" in model.warnings[0]


@pytest.mark.parametrize("temperature", [0, 0.5])
def test_a_fitted_spectral_density_gives_its_correlation_function(temperature):
    def J(w):
        return 0.3 * w * np.exp(-w / 2)

    w = np.linspace(0, 40, 400)
    model = model_with(spectral_density={"table": (w, J(w)), "temperature": temperature})
    exact = np.array([integrated(J, temperature, t, top=40) for t in TIMES])
    assert abs(correlation(model) - exact).max() < 1e-3 * abs(exact[0])
    assert len(model.baths[0].exponents) <= 5


NOISE = (np.arange(12.0), np.random.default_rng(0).normal(size=12))


@pytest.mark.parametrize(
    ("kinds", "cause"),
    [
        ({}, "needs one of exponents"),
        ({"exponents": {"G": 1, "kappa": 0}}, r"exponents\.kappa: kappa is 0"),
        ({"exponents": {"G": np.nan, "kappa": 1}}, "nan is not finite"),
        ({"exponents": {"G": 1, "kappa": 1 + 1j}}, "give a real number"),
        ({"exponents": {"G": 1j, "kappa": 1, "occupation": 1}}, "has a real G"),
        ({"exponents": {"G": 1, "kappa": 1, "occupation": -1}}, "0 or more"),
        ({"exponents": [{"G": 1, "kappa": k + 1} for k in range(201)]}, "the limit is 200"),
        ({"drude": {"reorganization": 1, "cutoff": 1, "temperature": 0}}, "above 0"),
        (
            {"drude": {"reorganization": 1, "cutoff": 1, "temperature": 1e-6, "tolerance": 1e-12}},
            "30 terms leave",
        ),
        (
            {"coupling": Sm, "drude": {"reorganization": 1, "cutoff": 1, "temperature": 1}},
            "Hermitian coupling",
        ),
        ({"correlation": {"table": (TIMES + 1, np.exp(-TIMES))}}, "must start at 0"),
        ({"correlation": {"table": NOISE, "tolerance": 1e-30}}, "no fit reaches"),
        ({"correlation": {"table": (TIMES // 1, TIMES)}}, "two different rows at 0"),
        ({"spectral_density": {"table": (TIMES, -TIMES), "temperature": 0}}, "J is negative"),
        ({"spectral_density": {"table": (TIMES, 9 - TIMES), "temperature": 1}}, r"J\(0\) is 9"),
    ],
)
def test_refusals(kinds, cause):
    with pytest.raises(InputError, match=cause):
        model_with(**kinds)
