"""Models with fermions: their signs, their parity, and what is refused."""

import numpy as np
import pytest

import heomdpt
from heomdpt import InputError, build_model

LEAD = "lead: {rate: 0.2, width: 2, temperature: 0.5}"
KEYS = {"rate": 0.2, "width": 2, "temperature": 0.5}
D, ONE = np.array([[0, 1], [0, 0]]), np.eye(2)


def text(hamiltonian="dag(d)*d", coupling="d", bath=LEAD, more="", d="fermion"):
    return (
        f"space: {{d: {d}, a: {{fock: 3}}, u: fermion}}\nhamiltonian: {hamiltonian}\n"
        f"baths: [{{coupling: {coupling}, {bath}}}]\n{more}"
    )


def test_fermions_anticommute_across_other_factors(family):
    sums = "{x: d*u + u*d, y: dag(d)*u + u*dag(d), z: u*dag(u) + dag(u)*u - 1, w: a*u - u*a}"
    model = family(text(more=f"observables: {sums}")).build(1, 0.0)
    assert not any(x.nnz for x in model.observables.values())
    assert model.parity.tolist() == [False, True] * 3 + [True, False] * 3


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"hamiltonian": "dag(d)*d + g*(d + dag(d))"}, r"odd in the fermions, because of g\*\(d"),
        ({"coupling": "a"}, "this coupling is bosonic"),
        ({"coupling": "dag(d)*u"}, "this coupling is bosonic"),
        ({"coupling": "d + a"}, "even in the fermions to terms that are odd"),
        ({"more": "lindblad: [u + a]"}, "even in the fermions to terms that are odd"),
        (
            {
                "coupling": "d + dag(d)",
                "bath": "drude: {reorganization: 1, cutoff: 1, temperature: 1}",
            },
            "this bath is bosonic",
        ),
        ({"bath": "exponents: {G: 1, kappa: 1, occupation: 2}"}, "from 0 to 1 particles"),
        ({"bath": "lead: {rate: 1, width: 1, temperature: 0, terms: 2}"}, "no Padé terms"),
        ({"bath": "lead: {rate: 1, width: 0, temperature: 1}"}, "width"),
        ({"more": "observables: {current_0: dag(d)*d}"}, "is the current of a lead"),
        ({"d": "{fermion: 2}"}, "write d: fermion"),
    ],
)
def test_a_wrong_mixture_is_refused(family, keys, reason):
    with pytest.raises(InputError, match=reason):
        family(text(**keys)).build(1, 1.0)


def test_a_lead_needs_a_fermion(family):
    source = f"space: {{S: {{spin: 1/2}}}}\nhamiltonian: Sz\nbaths: [{{coupling: Sm, {LEAD}}}]"
    with pytest.raises(InputError, match="this coupling is bosonic"):
        family(source).build(1, 1.0)


@pytest.mark.parametrize(
    ("options", "reason"),
    [({"closure": "displaced"}, "closure none"), ({"generator": "embedding"}, "generator heom")],
)
def test_what_leads_lack_is_refused(options, reason):
    model = build_model(D.T @ D, baths={"coupling": D, "lead": KEYS})
    with pytest.raises(InputError, match=reason):
        heomdpt.solve(model, k_max=2, **options)


def test_a_coupling_that_vanishes_at_one_point_keeps_its_current(family):
    models = family(text(coupling="g*d", bath="exponents: {G: 1, kappa: 1}"))
    assert [bath.lead.current for bath in models.build(1, 0.0).baths] == ["current_0"] * 2


def test_matrices_get_their_parity_from_the_leads_or_from_the_space():
    d, s = np.kron(D, ONE), np.kron(ONE, D)
    keys = {"baths": {"coupling": d, "lead": KEYS}, "lindblad": [s]}
    parity = build_model(d.T @ d @ (s + s.T) + s + s.T, **keys).parity
    assert (parity != parity[0]).tolist() == [False, False, True, True]
    with pytest.raises(InputError, match="give space"):
        build_model(d.T @ d, **keys)
    space = {"d": "fermion", "s": {"spin": 0.5}}
    assert build_model(d.T @ d, **keys, space=space).parity.tolist() == [False, False, True, True]
    with pytest.raises(InputError, match="the Hamiltonian is odd"):
        build_model(d + d.T, **keys)
    with pytest.raises(InputError, match=r"because of hamiltonian\[1\]"):
        build_model([d.T @ d, d + d.T], **keys, space=space)
    with pytest.raises(InputError, match="this coupling is bosonic"):
        build_model(d.T @ d, baths={"coupling": s, "lead": KEYS}, space=space)
