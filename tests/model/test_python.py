import doctest
import sys

import numpy as np
import pytest
import qutip
from scipy.sparse import coo_matrix

from heomdpt.errors import InputError
from heomdpt.model.load import matrices as python
from heomdpt.model.load.family import load_family
from heomdpt.model.load.matrices import build_model

Sz, Sm = np.diag([0.5, -0.5]), np.array([[0.0, 0], [1, 0]])
TIMES = np.linspace(0.2, 6, 30)
MODE = {"G": 1, "kappa": 1}

SCRIPT = """
from pathlib import Path
import numpy as np
from heomdpt.model.load.matrices import build_model
from constants import FIELD

def model(N, g, levels=3, label="unused"):
    print("building")
    rate = np.loadtxt(Path(__file__).parent / "data" / f"rate_{levels}.txt")
    a = np.diag(np.sqrt(range(1, levels)), 1)
    return build_model(FIELD * a.T @ a + 1 / (g - 2) * (a + a.T), lindblad=rate * a)

if __name__ == "__main__":
    print(Path("output.txt"))
"""


def test_the_example_in_the_docstring():
    assert doctest.testmod(python) == (0, 4)


@pytest.mark.parametrize("kind", [np.array, coo_matrix, qutip.Qobj, np.ndarray.tolist])
def test_operators_of_any_library_give_the_built_in_model(kind):
    z, p, m = (kind(qutip.jmat(1.5, axis).full()) for axis in "z+-")
    mode = {"G": 4 / 3, "kappa": 5, "omega": 5}
    model = build_model(z, baths=[{"coupling": L, "exponents": mode} for L in (m, p)])
    built_in = load_family("dicke_u1").build(3, 2)
    assert model.symmetry.charges.tolist() == built_in.symmetry.charges.tolist()
    assert model.symmetry.bath_charges.tolist() == [[1, -1]]
    assert abs(model.baths[0].coupling - built_in.baths[0].coupling).max() < 1e-15
    assert model.baths[1].exponents == built_in.baths[1].exponents


def gaussian(w):
    return 0.1 * w * np.exp(-(w**2) / 4)


DRUDE = qutip.DrudeLorentzEnvironment(T=1, lam=0.1, gamma=0.5, Nk=100)
BROWNIAN = qutip.UnderDampedEnvironment(T=0.5, lam=0.4, gamma=0.6, w0=1)


@pytest.mark.parametrize(
    ("environment", "tolerance"),
    [
        (DRUDE.approximate("pade", Nk=2, combine=False), 1e-13),
        (BROWNIAN.approximate("matsubara", Nk=1), 1e-13),
        (DRUDE, 2e-2),
        (BROWNIAN, 2e-3),
        (qutip.OhmicEnvironment(T=0, alpha=0.1, wc=2, s=3), 2e-3),
        (qutip.BosonicEnvironment.from_spectral_density(gaussian, wMax=12, T=1), 2e-3),
        (qutip.BosonicEnvironment.from_correlation_function(lambda t: 2**-t, tMax=20), 1e-9),
    ],
    ids=lambda value: type(value).__name__,
)
def test_qutip_environments_keep_their_correlation_function(environment, tolerance):
    exponents = build_model(Sz, baths=(environment, Sz)).baths[0].exponents
    ours = sum(e.G * np.exp(-(e.kappa + 1j * e.omega) * TIMES) for e in exponents)
    theirs = environment.correlation_function(TIMES)
    assert abs(ours - theirs).max() < tolerance * abs(theirs).max()
    assert len({(e.kappa, e.omega) for e in exponents}) == len(exponents)


def test_a_mode_is_recognized_by_its_loss_and_a_spin_is_not():
    a = qutip.tensor(qutip.qeye(3), qutip.destroy(4))
    spin = qutip.tensor(qutip.jmat(1, "-"), qutip.qeye(4))
    for loss in (a, 0.3j * a.dag() ** 2, a + a.dag()):
        (top,) = build_model(a.dag() * a, lindblad=[spin, loss]).top_levels.values()
        assert top.tolist() == [False, False, False, True] * 3
    assert not build_model(a.dag() * a, lindblad=spin).top_levels
    space = {"S": {"spin": 1}, "a": {"fock": 4}}
    assert list(build_model(a.dag() * a, lindblad=spin, space=space).top_levels) == ["a"]


def test_a_qutip_bath_brings_its_coupling():
    bath = qutip.solver.heom.DrudeLorentzPadeBath(qutip.sigmax(), lam=0.1, gamma=1, T=1, Nk=1)
    model = build_model(qutip.sigmaz(), baths=bath)
    assert (model.symmetry.group, len(model.baths[0].exponents)) == ("Z2", 2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"hamiltonian": Sm}, r"not Hermitian: the entry \(0, 1\)"),
        ({"hamiltonian": Sz * np.nan}, "hamiltonian: an entry is NaN"),
        ({"hamiltonian": np.ones((2, 3))}, "square matrix"),
        ({"hamiltonian": "Sz"}, "matrix of numbers"),
        ({"hamiltonian": qutip.spre(qutip.sigmaz())}, "superoperator"),
        ({"hamiltonian": qutip.QobjEvo([qutip.sigmaz(), lambda t: t])}, "constant operator"),
        ({"hamiltonian": coo_matrix((10**9, 10**9))}, "past the limit"),
        ({"lindblad": [Sm, np.eye(3)]}, r"lindblad\[1\]: the operator has 3 rows"),
        ({"baths": [(None, Sz)]}, "needs one of"),
        ({"baths": [(qutip.LorentzianEnvironment(1, 0, 1, 1), Sz)]}, "coupling is bosonic"),
        ({"baths": [DRUDE]}, "coupling is missing"),
        ({"space": {"a": {"fock": 3}}}, r"its sizes are \(3,\)"),
        ({"hamiltonian": [Sz, Sm + Sm.T], "symmetry": Sz}, r"of hamiltonian\[1\] changes"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(InputError, match=message):
        build_model(**{"hamiltonian": Sz} | arguments)


@pytest.mark.parametrize("unit", [1, 1e15, 1e-24])
@pytest.mark.parametrize(("swept", "group"), [(None, "U(1)"), ("counter", "Z2")])
def test_a_function_has_one_symmetry_along_its_sweep(unit, swept, group):
    def rabi(N, g, counter=0.0):
        a = np.kron(np.diag(np.sqrt(range(1, N + 1)), 1), np.eye(2))
        m = np.kron(np.eye(N + 1), Sm)
        V = g * a.T @ m + counter * a @ m
        losses = [a] * (g > 0) + [m]
        bath = {"coupling": g * a, "exponents": MODE}
        return build_model(unit * a.T @ a + V + V.T, baths=bath, lindblad=losses)

    models = load_family(rabi, swept=swept)
    for N in (1, 2, 7):
        quanta = np.add.outer(range(N + 1), [1, 0]).ravel()
        for g in (0, 0.3 * unit):
            symmetry = models.build(N, g).symmetry
            assert (symmetry.group, symmetry.bath_charges.tolist()) == (group, [[1]])
            offset = symmetry.charges[0] - quanta
            assert len(set(offset % 2 if swept else offset)) == 1


def test_a_term_that_needs_a_larger_size_counts_at_a_small_one():
    def lmg(N, g):
        return build_model(g * qutip.jmat(N / 2, "x") ** 2, lindblad=qutip.jmat(N / 2, "-"))

    assert [load_family(lmg).build(N, 0).symmetry.group for N in (1, 9)] == ["Z2", "Z2"]


def test_a_term_at_one_coupling_alone_is_respected_and_reported():
    models = load_family(lambda N, g: build_model(Sz + (g == 5) * (Sm + Sm.T), lindblad=Sm))
    assert models.build(1, 1).symmetry.group == "U(1)"
    assert models.build(1, 5).symmetry.group == "none"
    assert "state the symmetry" in models.build(1, 5).warnings[0]


@pytest.fixture
def script(write, tmp_path):
    (tmp_path / "data").mkdir()
    write("0.5", "data/rate_3.txt")
    write("FIELD = 1", "constants.py")
    write(SCRIPT, "my model.py")
    return lambda name="my model.py:model": load_family(name, tmp_path)


def test_a_python_file_is_followed_with_all_that_it_reads(script, write, capsys):
    first = script()
    assert first.defaults == {"levels": 3}
    assert first.build(1, 0).hamiltonian[1, 1] == 1
    assert capsys.readouterr().out == ""
    write("anything", "output.txt")
    assert script().fingerprint == first.fingerprint
    write("FIELD = 7", "constants.py")
    second = script()
    assert second.build(1, 0).hamiltonian[1, 1] == 7
    write("0.6", "data/rate_3.txt")
    assert len({first.fingerprint, second.fingerprint, script().fingerprint}) == 3


def test_faults_of_a_python_file_are_input_errors(script, write):
    with pytest.raises(InputError, match="at N = 1, g = 2, line 10: ZeroDivisionError"):
        script().build(1, 2)
    for name, text, message in [
        ("my model.py", "", "name the function"),
        ("my model.py:modle", "", "did you mean model"),
        ("x.py:f", "x = 1\ndef f(:", r"x\.py, line 2"),
        ("x.py:f", "import sys; sys.exit(0)", "line 1: SystemExit"),
        ("x.py:f", "def f(size, g): pass", "the arguments N and g"),
        ("x.py:f", "def f(N, g, h): pass", "give the parameter h a default"),
        ("x.py:f", "def f(N, g): pass", "returned NoneType"),
        ("absent.py:f", "", "no such file"),
    ]:
        write(text, "x.py")
        with pytest.raises(InputError, match=message):
            script(name).build(1, 1)


def test_qutip_is_not_needed(run):
    code = (
        "import sys; sys.modules['qutip'] = None; import heomdpt; print(heomdpt.build_model([[1]]))"
    )
    assert run(sys.executable, "-c", code).returncode == 0
