"""The default tolerance has no unit."""

import pytest

import heomdpt
from heomdpt.data.corrections import corrections_of
from heomdpt.data.request import Request

DIMER = """
space: {S: {spin: 1/2}}
parameters: {u: 1}
hamiltonian: 2*100*u*Sx
baths:
  - coupling: 0.5 + Sz
    drude: {reorganization: g*u, cutoff: 53*u, temperature: 208.5*u, terms: 0}
  - coupling: 0.5 - Sz
    drude: {reorganization: g*u, cutoff: 53*u, temperature: 208.5*u, terms: 0}
"""
HARTREE, PER_SECOND = 4.556335e-6, 1.883652e11


def test_a_dimer_costs_the_same_and_is_as_accurate_in_every_unit(tmp_path):
    path = tmp_path / "dimer.yaml"
    path.write_text(DIMER)
    units = (1, HARTREE, PER_SECOND)

    results = [heomdpt.solve(path, N=1, g=20, parameters={"u": u}) for u in units]

    assert {(result.status, result.k_max) for result in results} == {("ok", results[0].k_max)}
    for u, result in zip(units, results, strict=True):
        assert result.gap() / u == pytest.approx(results[0].gap(), rel=1e-8)
        assert result.budget == pytest.approx(results[0].budget, rel=1e-3)


@pytest.mark.parametrize(
    ("unit", "tolerance", "is_stale"),
    [(1, None, False), (HARTREE, None, True), (PER_SECOND, None, True), (HARTREE, 1e-4, False)],
)
def test_records_of_the_absolute_default_are_stale_in_other_units(
    family, unit, tolerance, is_stale
):
    model = family(
        "space: {S: {spin: 1/2}}\nparameters: {u: 1}\nhamiltonian: u*Sz\n"
        "baths: [{coupling: Sm, exponents: {G: g*u^2, kappa: 50*u}}]"
    )

    names = corrections_of(Request("auto", tolerance=tolerance), model.traits(1, 1, {"u": unit}))

    assert names == ["relative_tolerance"] * is_stale
