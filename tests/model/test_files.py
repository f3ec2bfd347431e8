import sys

import numpy as np
import pytest

from heomdpt.errors import InputError
from heomdpt.model.load.family import load_family

CLEAN = """# Modèle à un spin
space:
  S: {spin: N/2}
parameters:
  µ: 0.0001
hamiltonian: µ*Sz**2 - g*Sx
baths:
  - coupling: Sm
    exponents: [{G: 0.5, kappa: 2}]
lindblad: [0.1*Sp]
observables: {aimantation_é: Sz}
"""
QUBIT = "space: {S: {spin: 1/2}}\n"


def content(model):
    operators = [model.hamiltonian, *model.lindblad, *model.observables.values()]
    operators += [bath.coupling for bath in model.baths]
    matrices = [operator.toarray().tolist() for operator in operators]
    return matrices, list(model.observables), [bath.exponents for bath in model.baths]


@pytest.mark.parametrize(
    "saved",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        f"```yaml\n{CLEAN}```\n".encode(),
        CLEAN.encode() + "# ajouté".encode("cp1252"),
        *(
            CLEAN.replace(old, new).encode()
            for old, new in [
                ("\n", "\r"),
                ("0.0001", "1e-4"),
                ("0.0001", "'1E-4'"),
                ("**", "^"),
                (" - g", "\n  − g"),
                (": ", ":\t"),
                (": ", ":\u00a0"),
                ("[0.1*Sp]", "0.1*Sp"),
                ("[{G: 0.5, kappa: 2}]", "{G: 1/2, kappa: 2, omega: 0}"),
                ("µ*Sz**2 - g*Sx", "[µ*Sz**2, -g*Sx]"),
            ]
        ),
    ],
    ids=lambda _: "",
)
def test_a_file_as_typed_is_the_clean_model(tmp_path, write, saved):
    (tmp_path / "mes modèles").mkdir()
    (tmp_path / "mes modèles" / "l'été $x.yaml").write_bytes(saved)
    model = load_family("mes modèles\\l'été $x.yaml", tmp_path).build(3, 0.5)
    assert content(model) == content(load_family(write(CLEAN)).build(3, 0.5))
    assert model.hamiltonian[0, 0] == pytest.approx(2.25e-4)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "hamiltonian",
            "hamiltonain",
            "line 6, hamiltonain: unknown key.*did you mean hamiltonian",
        ),
        ("kappa", "kapa", r"line 9, baths\[0\].exponents\[0\].kapa: .*did you mean kappa"),
        ("lindblad: [0.1*Sp]", "hamiltonian: Sz", "line 10: the key hamiltonian is repeated from"),
        ("g*Sx", "h*Sx", "line 6, hamiltonian: unknown symbol 'h'"),
        ("g*Sx", "g*Sp", r"line 6, hamiltonian: .* not Hermitian, because of g\*Sp:"),
        ("g*Sx", "1e6*Sz + 1e-6j*Sx", "not Hermitian, because of 1e-6j"),
        ("kappa: 2", "kappa: g - 1", r"line 9, .*kappa is -0.5 \(g - 1\).*at N = 3, g = 0.5"),
        ("kappa: 2", "kappa: 2, omega: ", "line 9, .*omega: expected a number.*not nothing"),
        ("kappa: 2", "kappa: Sz", "Sz is an operator"),
        ("0.0001", ".nan", "line 5, parameters.µ: nan is not finite"),
        ("0.0001", "NaN", "line 5, parameters.µ: NaN is not a finite number"),
        ("0.0001", "0,5", "line 5, .*decimals with a point"),
        ("0.0001", "true", "line 5, .*expected a number"),
        ("G: 0.5", "G: 0,5", "line 9: 5 has no key; write 0.5"),
        ("G: 0.5", "G:0.5", "line 9: put a space after the colon"),
        ("µ: ", "g: 1\n  µ: ", "line 5, .*g is set by the study"),
        ("µ: ", "Sz: 1\n  µ: ", "Sz has a meaning already"),
        ("0.0001", "x\n  x: µ", "x must be defined above µ"),
        ("N/2", "N/4", "line 3, space.S.spin: the spin is 0.75"),
        ("{spin: N/2}", "{spin: 10^(9*N)}", "line 2, space: .* past the limit of 20001"),
        ("{spin: N/2}", "spin", "line 3, space.S: expected names with values"),
        ("aimantation_é", "occupation_0", "the tables use the name"),
        ("[0.1*Sp]", "[0.1*Sp", "line 11: this is not valid YAML"),
        ("  - coupling", "\t- coupling", "line 8: tabs and spaces"),
        ("g*Sx", "!!python/object/apply:os.getcwd []", "line 6, hamiltonian: unexpected '!'"),
        (CLEAN, "# nothing\n", "the file is empty"),
        (CLEAN, "x: &x [*x]", "past the limit"),
        (CLEAN, "- " * 2000, "deeper than the limit"),
        (CLEAN, "PK\3\4\0\0 and so on", "not a text file"),
    ],
    ids=lambda text: repr(text[:14]),
)
def test_a_bad_file_is_refused_with_its_name_place_and_cause(write, old, new, message):
    with pytest.raises(InputError, match=f"bad.yaml.*{message}"):
        load_family(write(CLEAN.replace(old, new), "bad.yaml")).build(3, 0.5)


def test_parameters_may_follow_from_others(family):
    models = family("""
        space: {a: {fock: ceil(N/2) + 1}, q: {spin: 1/2}}
        parameters: {lambda: 2*pi, V: g*lambda/N, n: dag(a)*a, half: lambda/2}
        hamiltonian: V*n
        g_c: 3*half
    """)
    assert models.defaults == {"lambda": 2 * np.pi}
    assert models.critical_coupling({"lambda": 4}) == 6
    model = models.build(3, 6, {"lambda": 5})
    assert model.hamiltonian.diagonal() == pytest.approx([0, 0, 10, 10, 20, 20])
    assert model.top_levels["a"].tolist() == [False] * 4 + [True] * 2
    assert list(model.observables) == ["n_a", "qz"]


@pytest.mark.parametrize("unit", [1e9, 1e-9])
def test_units_change_no_verdict(family, unit):
    text = f"space: {{S: {{spin: 7/2}}}}\nlindblad: sqrt({unit})*Sm\nhamiltonian: {unit}*"
    assert family(text + "(Sx^2 + Sy^2 + Sx*Sz*Sx + Sy*Sz*Sy)").build(1, 0).symmetry.group == "U(1)"
    with pytest.raises(InputError, match="not Hermitian"):
        family(text + "(Sz + 1e-6*Sp)").build(1, 0)


def test_the_fingerprint_follows_the_model_and_its_table_but_not_comments(family, write):
    rows = "".join(f"{t}, {0.5**t}\n" for t in range(20))
    text = QUBIT + "hamiltonian: Sx\nbaths: {coupling: Sz, correlation: {table: c.csv}}"
    write(rows, "c.csv")
    first = family(text).fingerprint
    assert family(text).build(1, 0).baths[0].exponents[0].kappa == pytest.approx(np.log(2))
    assert family(text + "  # a remark").fingerprint == first
    assert family(text.replace("Sx", "Sy")).fingerprint != first
    write(rows.replace("0.25", "0.26"), "c.csv")
    assert family(text).fingerprint != first


@pytest.mark.parametrize(
    ("name", "N", "g", "parameters", "message"),
    [
        ("lmg", 0, 1, {}, "N is 0"),
        ("lmg", 2.5, 1, {}, "N is 2.5"),
        ("lmg", 10**400, 1, {}, "N is 'too large'"),
        ("lmg", 10**5, 1, {}, "past the limit"),
        ("lmg", 2, np.nan, {}, "g is nan"),
        ("lmg", 2, 1, {"kappa": 0}, "kappa is 0"),
        ("lmg", 2, 1, {"gamma": -1}, "gamma is -1"),
        ("lmg", 2, 1, {"omega": np.inf}, "omega is inf"),
        ("lmg", 2, 1, {"omega": 1j}, "give a real number"),
        ("dicke_u1", 2, 1, {"kapa": 1}, "did you mean kappa"),
        ("dicke", 2, 1, {}, "did you mean dicke_u1"),
        ("absent.yaml", 2, 1, {}, "absent.yaml: there is no such file"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_bad_arguments_are_refused(name, N, g, parameters, message):
    with pytest.raises(InputError, match=message):
        load_family(name).build(N, g, parameters)


def test_a_built_in_model_imports_nothing_heavy(run):
    code = (
        "import sys; from heomdpt.model.load.family import load_family;"
        "load_family('lmg').build(2, 1);"
        "print([m for m in ('yaml', 'pydantic', 'pandas', 'scipy.optimize') if m in sys.modules])"
    )
    assert run(sys.executable, "-c", code).stdout == "[]\n"
