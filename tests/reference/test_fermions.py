"""Fermions and leads against Green's functions, QuTiP, and modes that are written out."""

import itertools
import json

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.sparse import eye_array
from scipy.sparse.linalg import spsolve

import heomdpt
from heomdpt.hierarchy.fermions import passing_factors
from heomdpt.hierarchy.indices import enumerate_indices
from heomdpt.hierarchy.rows import whole_matrix
from heomdpt.hierarchy.unknowns import plain_unknowns
from reference import free_fermions

qutip = pytest.importorskip("qutip")
heom = pytest.importorskip("qutip.solver.heom")

LEVEL = """
space: {d: fermion}
hamiltonian: 0.3*dag(d)*d
baths:
  - coupling: d
    lead: {rate: 0.2, width: 2, chemical_potential: g/2, temperature: 0.25}
  - coupling: d
    lead: {rate: 0.2, width: 2, chemical_potential: -g/2, temperature: 0.25}
observables: {n: dag(d)*d}
"""
IMPURITY = """
space: {u: fermion, d: fermion}
hamiltonian: -0.4*(dag(u)*u + dag(d)*d) + 1.5*dag(u)*u*dag(d)*d
baths:
  - coupling: u
    lead: {rate: 0.2, width: 2, chemical_potential: 0, temperature: 0.5, terms: 2}
  - coupling: d
    lead: {rate: 0.2, width: 2, chemical_potential: g, temperature: 0.5, terms: 2}
observables: {n: dag(u)*u, both: dag(u)*u*dag(d)*d}
"""


def lead(rate=0.2, width=2.0, mu=0.0, T=0.25, **others):
    return {"rate": rate, "width": width, "chemical_potential": mu, "temperature": T, **others}


def free_model(h, leads):
    d = [qutip.fdestroy(len(h), i) for i in range(len(h))]
    H = sum(h[i][j] * d[i].dag() * d[j] for i in range(len(h)) for j in range(len(h)))
    baths = [
        {"coupling": sum(x * y for x, y in zip(v, d, strict=True)), "lead": keys}
        for keys, v in leads
    ]
    numbers = {f"n{i}": x.dag() * x for i, x in enumerate(d)}
    return heomdpt.build_model(H, baths=baths, observables=numbers)


def spectrum(model, k_max, sectors):
    blocks = (whole_matrix(plain_unknowns(model, k_max, q)).toarray() for q in sectors)
    return np.concatenate([np.linalg.eigvals(block) for block in blocks])


def distance(x, y):
    """The largest within the best pairing of all of x with some of y."""
    distances = abs(x[:, None] - y)
    return distances[linear_sum_assignment(distances)].max()


def test_the_reference_level(family):
    result = heomdpt.solve(family(LEVEL).build(1, 1.0))
    assert not result.flags
    assert not result.warnings
    for name, exact in {"n": 0.3802133, "current_0": 0.0493249, "current_1": -0.0493249}.items():
        assert abs(result.observables[name] - exact) <= result.observable_errors[name] < 1e-4
    assert abs(result.observables["current_0"] + result.observables["current_1"]) < 1e-12


@pytest.mark.parametrize(
    ("k_max", "values"), [(2, [0.43303159, 0.05493683]), (3, [0.43274991, 0.05483268])]
)
def test_the_reference_impurity(family, k_max, values):
    found = heomdpt.solve(family(IMPURITY).build(1, 0.0), k_max=k_max).observables
    assert [found["n"], found["both"]] == pytest.approx(values, abs=1e-8)


FREE = {
    "ring": (
        [[0.2, 0.3j], [-0.3j, -0.1]],
        [(lead(mu=0.4, T=0.5), [1, 0.5]), (lead(0.3, 3, -0.3, 0.7, center=0.5), [0, 1])],
    ),
    "width on a Matsubara frequency": ([[0.3]], [(lead(width=np.pi / 4, mu=0.1), [1])]),
    "strong": ([[0.3]], [(lead(3, mu=0.5), [1]), (lead(1, mu=-0.5, T=1), [1])]),
    "wide band": ([[0.3]], [(lead(width=1e3, mu=0.5), [1]), (lead(width=1e3, mu=-0.5), [1])]),
    "cold": ([[0.3]], [(lead(mu=0.5, T=0.02), [1])]),
}


@pytest.mark.parametrize("name", FREE)
def test_free_fermions_are_exact_at_depth_2(name):
    h, leads = FREE[name]
    result = heomdpt.solve(free_model(h, leads), k_max=2, count=1, tolerance=1e-6)
    exact = np.concatenate(free_fermions.steady_state(h, leads))
    assert not result.flags
    assert list(result.observables.values()) == pytest.approx(exact, abs=1e-6)


def test_a_lead_at_temperature_0_gives_its_current_and_no_gap():
    h, leads = [[0.3]], [(lead(mu=0.5, T=0), [1]), (lead(mu=-0.5, T=0), [1])]
    result = heomdpt.solve(free_model(h, leads), k_max=2, count=2)
    exact = np.concatenate(free_fermions.steady_state(h, leads))
    assert list(result.observables.values()) == pytest.approx(exact, abs=1e-4)
    assert result.gap(0) is None


def qutip_matrix(H, baths, k_max, is_odd):
    """The rows and columns whose parity, with that of their indices, is the one asked for."""
    solver = heom.HEOMSolver(H, baths, k_max, odd_parity=is_odd)
    fermionic = [x.fermionic for x in solver.ados.exponents]
    filled = np.array(solver.ados.labels)[:, fermionic].sum(axis=1)
    fermions = np.indices(H.dims[0])[:2].sum(axis=0).ravel()
    parity = np.add.outer(filled, np.add.outer(fermions, fermions).ravel()).ravel() % 2
    return solver.rhs(0).full()[np.ix_(*2 * [parity == is_odd])]


@pytest.mark.parametrize(("k_max", "with_bosons"), [(2, True), (3, False)])
def test_both_parities_have_qutips_spectrum(k_max, with_bosons):
    u, d = (qutip.fdestroy(2, i) for i in range(2))
    H = 0.3j * u.dag() * d + 0.2 * u * d
    H += H.dag() + 0.4 * u.dag() * u + 1.1 * u.dag() * u * d.dag() * d
    first = qutip.LorentzianEnvironment(0.6, 0.3, 0.5, 1.2, omega0=-0.2).approx_by_pade(1)
    second = qutip.LorentzianEnvironment(0.9, -0.4, 0.3, 0.7).approx_by_matsubara(0)
    baths = [(first, u + 0.4j * d), (second, d + 0.3 * u.dag() * u * d.dag())]
    if with_bosons:
        bosons = qutip.DrudeLorentzEnvironment(1, 0.1, 0.8).approximate("pade", 0)
        baths.append((bosons, u.dag() * u))
    model = heomdpt.build_model(H, baths=baths)
    assert model.symmetry.group == "Z2"
    for q in (0, 1):
        theirs, ours = (
            np.linalg.eigvals(qutip_matrix(H, baths, k_max, q)),
            spectrum(model, k_max, [q]),
        )
        assert len(ours) == len(theirs)
        assert distance(ours, theirs) < 1e-6
        slowest = heomdpt.solve(model, k_max=k_max, sectors=q, method="polynomial").sectors[q]
        assert distance(slowest.eigenvalues, theirs) < 1e-9


def test_lead_has_qutips_pade_terms_and_takes_its_older_classes():
    d, keys = qutip.fdestroy(1, 0), lead(0.5, 1.2, 0.3, 0.6, terms=2)
    older = heom.LorentzianPadeBath(d, gamma=0.5, w=1.2, mu=0.3, T=0.6, Nk=2)
    ours, theirs = (
        spectrum(heomdpt.build_model(d.dag() * d, baths=[bath]), 2, [0, 1])
        for bath in ({"coupling": d, "lead": keys}, older)
    )
    assert distance(ours, theirs) < 1e-6


def test_a_lorentzian_environment_is_converged_like_a_lead():
    d, environment = qutip.fdestroy(1, 0), qutip.LorentzianEnvironment(0.3, 0.2, 0.4, 1.5, 0.7)
    model = heomdpt.build_model(
        0.3 * d.dag() * d, baths=(environment, d), observables={"n": d.dag() * d}
    )
    (exact,), _ = free_fermions.steady_state([[0.3]], [(lead(0.4, 1.5, 0.2, 0.3, center=0.7), [1])])
    assert heomdpt.solve(model, k_max=2).observables["n"] == pytest.approx(exact, abs=1e-4)


SYSTEM = "0.3*dag(d)*d + Sz + 0.7*Sx*dag(d)*d"
WITH_BATHS = f"""
space: {{d: fermion, S: {{spin: 1/2}}}}
hamiltonian: {SYSTEM}
baths:
  - {{coupling: d, exponents: {{G: 0.3, kappa: 0.8, omega: 0.5, occupation: 0.7}}}}
  - coupling: Sm*d
    exponents: {{G: 0.1, kappa: 0.6, omega: -1}}
    filled: {{G: 0.1, kappa: 0.6, omega: 1}}
lindblad: [0.4*d*Sz, 0.2*Sm]
observables: {{n: dag(d)*d, Sz: Sz}}
"""
WITH_MODES = f"""
space: {{a: fermion, d: fermion, S: {{spin: 1/2}}, b: fermion}}
parameters: {{T: sqrt(0.3)*dag(a)*d + sqrt(0.2)*dag(b)*Sm*d}}
hamiltonian: {SYSTEM} + 0.5*dag(a)*a - dag(b)*b + T + dag(T)
lindblad: [0.4*d*Sz, 0.2*Sm, sqrt(1.6*0.3)*a, sqrt(1.6*0.7)*dag(a), sqrt(0.6)*b, sqrt(0.6)*dag(b)]
observables:
  {{n: dag(d)*d, Sz: Sz, current_0: 1.6*(0.7 - dag(a)*a), current_1: 1.2*(0.5 - dag(b)*b)}}
"""


def test_the_whole_hierarchy_of_exponents_is_a_system_with_damped_fermions(family):
    ours, theirs = (
        heomdpt.solve(family(text).build(1, 0.0), k_max=4, sectors=[0, 1], count=4)
        for text in (WITH_BATHS, WITH_MODES)
    )
    assert ours.observables == pytest.approx(theirs.observables, abs=1e-10)
    for q in (0, 1):
        assert ours.sectors[q].eigenvalues == pytest.approx(theirs.sectors[q].eigenvalues, abs=1e-9)


def test_an_odd_operator_on_the_steady_state_gives_the_greens_function():
    leads = [(lead(mu=0.5, T=1, terms=4), [1])]
    model, w = free_model([[0.3]], leads), 0.45
    even, odd = (plain_unknowns(model, 2, q) for q in (0, -1))
    values, vectors = np.linalg.eig(whole_matrix(even).toarray())
    matrices = np.zeros((len(even.kind), 4), complex)
    matrices[even.matrix, even.label] = vectors[:, abs(values).argmin()]
    matrices = matrices.reshape(-1, 2, 2) / matrices[0, [0, 3]].sum()
    d, factors = qutip.fdestroy(1, 0).full(), passing_factors(even.hierarchy.slots, even.indices)
    start = (factors[:, None, None] * (d @ matrices)).reshape(-1, 4)[odd.matrix, odd.label]
    # The only element of the first matrix is <0|rho|1>, which is also Tr(d† rho).
    found = spsolve(1j * w * eye_array(len(odd)) - whole_matrix(odd), start)[0]
    spectral = abs(free_fermions.green(w, [[0.3]], leads)[0, 0]) ** 2
    exact = spectral * free_fermions.density(w, leads[0][0]) * free_fermions.filling(w, leads[0][0])
    assert 2 * found.real == pytest.approx(exact, rel=1e-7)


@pytest.mark.parametrize(
    ("kinds", "costs"),
    [
        (("out", "in") * 3, (1, 1, 3, 3, 2, 2)),
        (("sum", "out", "in", "n", "m", "out", "in"), (2, 1, 1, 1, 1, 2, 2)),
    ],
)
def test_indices_are_all_there_and_anticommute(kinds, costs):
    indices = enumerate_indices(kinds, 5, costs)
    ranges = [range(2 if kind in ("out", "in") else 6) for kind in kinds]
    numbers = {tuple(x): i for i, x in enumerate(indices.values.tolist())}
    assert set(numbers) == {x for x in itertools.product(*ranges) if np.dot(x, costs) <= 5}
    assert (np.diff(indices.depths) >= 0).all()
    for s, step in enumerate(np.eye(len(kinds), dtype=int)):
        assert indices.up[s].tolist() == [numbers.get(tuple(x + step), -1) for x in indices.values]
    for s, t in itertools.combinations([s for s, x in enumerate(ranges) if len(x) == 2], 2):
        j = np.flatnonzero((indices.up[s] >= 0) & (indices.up[t, indices.up[s]] >= 0))
        one, other = (
            indices.turns[a, j] + indices.turns[b, indices.up[a, j]] for a, b in ((s, t), (t, s))
        )
        assert ((one - other) % 4 == 2).all()


def test_ranks_change_nothing(write, mpiexec):
    path = write(WITH_BATHS)
    options = ["-N", 1, "--g", 1, "--k-max", 2, "--method", "polynomial", "--json"]
    done = mpiexec(2, "heomdpt", "solve", "--model", path, *options)
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout)["observables"]
    assert found["current_0"] > 1e-3
    assert found == pytest.approx(heomdpt.solve(path, N=1, g=1, k_max=2).observables, abs=1e-9)
