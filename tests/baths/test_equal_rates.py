"""Rates that meet, and indices that exponents share."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.linalg import expm

from heomdpt import build_model, solve
from heomdpt.baths.exponents import Exponent
from heomdpt.baths.realization import realize
from heomdpt.hierarchy.indices import enumerate_indices

Sz, Sx = np.diag([0.5, -0.5]), np.array([[0, 0.5], [0.5, 0]])


def qubit(**kind):
    return build_model(Sz + Sx, baths={"coupling": 2 * Sz, **kind}, observables={"Sz": Sz})


def brownian(damping, temperature=1, **more):
    values = {"strength": 0.3, "damping": damping, "frequency": 1, "temperature": temperature}
    return qubit(brownian=values | more)


@pytest.mark.parametrize("damping", [1.9, 2 - 1e-6, 2, 2 + 1e-9, 2.5, 8])
@pytest.mark.parametrize("temperature", [0.4, 1 / (2 * np.pi), 1 / (4 * np.pi)])
@pytest.mark.parametrize("is_paired", [False, True])
def test_variables_stay_small_and_give_the_integral_of_the_density(damping, temperature, is_paired):
    def J(w):
        return 0.09 * damping * w / ((1 - w * w) ** 2 + (damping * w) ** 2) / np.pi

    groups = realize(brownian(damping, temperature, terms=25).baths[0].exponents, True, is_paired)

    for t in (1, 4):
        real = quad(
            lambda w: J(w) / np.tanh(w / 2 / temperature), 1e-12, np.inf, weight="cos", wvar=t
        )
        exact = real[0] - 1j * quad(J, 0, np.inf, weight="sin", wvar=t)[0]
        assert sum(x.action @ expm(-x.W * t) @ x.source for x in groups) == pytest.approx(
            exact, abs=5e-8
        )
    assert max(abs(x.source).max() for x in groups) < 1


@pytest.mark.parametrize("generator", ["heom", "second_order", "fourth_order"])
def test_critical_damping_lies_between_its_neighbours(generator):
    gaps = [
        solve(brownian(damping, terms=1), k_max=3, generator=generator).gap()
        for damping in (1.999, 2, 2.001)
    ]

    assert gaps[1] == pytest.approx((gaps[0] + gaps[2]) / 2, rel=1e-6)


def test_shared_indices_keep_the_spectrum(monkeypatch):
    exponents = [
        {"G": 0.5, "kappa": 1, "omega": 0.3},
        {"G": -0.45 + 0.02j, "kappa": 1.1, "omega": 0.4},
    ]
    assert len(realize([Exponent(**x) for x in exponents], True, False)) == 1
    asked = [{"k_max": 3}, {"generator": "fourth_order"}]
    shared = [solve(qubit(exponents=exponents), **x).sectors[0].eigenvalues for x in asked]
    monkeypatch.setattr("heomdpt.baths.realization._CANCELLING", 0)

    for x, values in zip(asked, shared, strict=True):
        assert solve(qubit(exponents=exponents), **x).sectors[0].eigenvalues == pytest.approx(
            values
        )


def test_a_pair_of_conjugate_rates_needs_two_indices_for_the_same_values():
    model = brownian(0.8, terms=0)
    paired = replace(model, baths=(replace(model.baths[0], origin=None, is_paired=True),))

    four, two = solve(model, k_max=4), solve(paired, k_max=4)

    assert (four.sectors[0].dimension, two.sectors[0].dimension) == (4 * 70, 4 * 15)
    assert (two.gap(), two.observables["Sz"]) == pytest.approx((four.gap(), four.observables["Sz"]))


@pytest.mark.parametrize("costs", [(1, 1, 1), (1, 1, 2, 3), (3, 3, 1, 2), (2, 2, 2)])
def test_indices_with_costs_are_those_within_the_depth(costs):
    indices = enumerate_indices(("n", "m", "sum", "sum")[: len(costs)], 6, costs)

    listed = [tuple(row) for row in indices.values.tolist()]
    every = itertools.product(range(7), repeat=len(costs))
    assert sorted(listed) == [x for x in every if np.dot(x, costs) <= 6]
    assert (np.diff(indices.depths) >= 0).all()
    for s, step in enumerate(np.eye(len(costs), dtype=int)):
        raised = [tuple(x) for x in (indices.values + step).tolist()]
        assert indices.up[s].tolist() == [listed.index(x) if x in listed else -1 for x in raised]
    assert [listed[i] for i in indices.mirror] == [(m, n, *rest) for n, m, *rest in listed]
