"""Numbers, lists, names and encodings in the YAML files of models, studies and sites."""

import random

import pytest
from text.spellings import COMPLEXES, REALS

from heomdpt.errors import InputError
from heomdpt.model.load.family import load_family
from heomdpt.study.config.configuration import load_configuration
from heomdpt.study.scheduling.site_file import load_cluster
from heomdpt.text.expression import constant

QUBIT = "space: {S: {spin: 1/2}}\nhamiltonian: Sz\n"


@pytest.fixture
def study(tmp_path):
    def load(name="s", encoding="utf-8", **keys):
        keys = {"model": "lmg", "g": "1", "N": "2", "k_max": "2"} | keys
        lines = [f"    {key}: {value}".replace("\n", "\n      ") for key, value in keys.items()]
        path = tmp_path / "my.yaml"
        path.write_text("\n".join(["studies:", f"  {name}:", *lines]), encoding=encoding)
        return load_configuration(path).studies[0]

    return load


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1.0D-3", 1e-3),
        ("2*1.d0", 2),
        ("1.5_8 + 1_000", 1001.5),
        ("1.5`*^-3", 1.5e-3),
        ("2.5f-1", 0.25),
        ("3//2", 1.5),
        ("10²³", 1e23),
        ("2×10⁻¹", 0.2),
        ("2*(0.5, -1.0d0)", 1 - 2j),
        ("dcmplx(1, 2)", 1 + 2j),
        ("2*(1 - 2 I)", 2 - 4j),
        ("I/2", 0.5j),
        ("1 + 2*im", 1 + 2j),
        ("1 - 2i", 1 - 2j),
        ("(1-0.5)", 0.5),
        ("sqrt(4)-1", 1),
    ],
)
def test_numbers_of_other_languages(text, value):
    assert constant(text) == pytest.approx(value, rel=1e-15)


def test_a_table_within_a_model_file_takes_the_same_numbers(family):
    rows = ",".join(f"[{t},({0.5**t}, {0.5**t}d0)]" for t in range(12))
    model = family(f"{QUBIT}baths: {{coupling: Sm, correlation: {{table: [{rows}]}}}}").build(1, 0)
    assert pytest.approx(1 + 1j) == model.baths[0].exponents[0].G


def test_a_name_of_the_file_is_never_part_of_a_number(family):
    model = family(QUBIT + "parameters: {I: 3, im: 5, p: 2*I, q: 2*im}\nlindblad: (p + q)*Sm")
    assert model.build(1, 0).lindblad[0][1, 0] == 16


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lindblad: [0,5*Sm]", "line 3, lindblad: 0,5.Sm is ambiguous: write 0.5.Sm"),
        ("lindblad: [Sz, Sm*0,5]", "ambiguous"),
        ("lindblad: [0,5*Sm,1,5e-3*Sp]", "ambiguous"),
        ("lindblad: [sqrt(0,5)*Sm]", "decimals with a point"),
        ("lindblad: (0,5)*Sm", "decimals with a point"),
        ("observables: {x: 0,5*Sx}", "write 0.5, not 0,5"),
        ("lindblad:\n  -0.5*Sm\n  -0.1*Sp", "line 4: .* a plain dash and a space"),
        ("lindblad: # two\n  – 0.5*Sm\n  – 0.1*Sp", "line 4: .* a plain dash and a space"),
        ("lindblad:\n  - 0.5*Sm\n   - 0.1*Sp", "line the dashes up"),
        ("lindblad:\n- 0.5*Sm\n-0.1*Sp\n", "put a space after the dash"),
        ("baths:\n  -coupling: Sm", "put a space after the dash"),
        ("baths: {coupling: Sm, correlation: {table: [[0, 1,5], [1, 0,5]]}}", "1,5 is ambiguous"),
        ("lindblad: Sm + 0.5*I", "unknown symbol 'I'"),
        ("lindblad: N*3//2*Sm", "unexpected '/'"),
        ("parameters: {d: 1}\nlindblad: Sm + 2d-3", "as the file defines d"),
        ("parameters: {r: 0.1234-100}", "write 0.1234e-100"),
    ],
)
def test_slips_in_a_model_are_refused(family, text, message):
    with pytest.raises(InputError, match=message):
        family(QUBIT + text)


@pytest.mark.parametrize(
    "typed",
    [
        "[-Sz,-2*Sx]",
        "[-1.0*Sz,0*Sy,-2*Sx]",
        "-Sz\n  -2*Sx",
        "\n  -Sz - 2*Sx",
        "\n  -Sz\n  + (-2)*Sx",
        "\n  - -Sz\n    - 2*Sx",
    ],
)
def test_a_minus_sign_stays_a_minus_sign(family, typed):
    model = family(QUBIT.replace("Sz", typed)).build(1, 0)
    assert model.hamiltonian.toarray().tolist() == [[-0.5, -1], [-1, 0.5]]


@pytest.mark.parametrize(
    "typed",
    [
        *("[0,5]", "[1,25]", "[0,5,1,5]", "[0,1,0,2]", "[0.5, 1,5]", "[-0,5]", "[1,5e-3]"),
        *("[0,05,1]", "[0,5;1,5]", "{start: 0,5, stop: 2, num: 3}", "\n- 0,5"),
        *("0.5-1.5", "0.5 - 1.5", "0.5–1.5", "3-1", "-1-1", "1e-3-1e-1", "1/2-3/2", "0-2*pi"),
        *("[0.5-1.5, 2]", "0.5..1.5", "0:0.1:1", "1 to 2", "[0.5 -1.5]", "0.5-1-1.5"),
        *("\n-0.5", "\n-0.5\n-1.5", "\n-0.5\n- 1.5", "\n- 0.5\n  - 1.5"),
    ],
)
def test_slips_in_a_study_are_refused(study, typed):
    for keys in ({"g": typed}, {"parameters": "\nomega: " + typed.replace("\n", "\n  ")}):
        with pytest.raises(InputError, match=r"line \d.*(ambiguous|write a range|write 0\.5)"):
            study(**keys)


def test_lists_without_spaces_are_read_where_they_are_clear(study):
    settings = study(N="[10,20]", k_max="[5,6]", sectors="[0,1]", g="[1,2,3]").settings
    lists = [settings[key] for key in ("N", "k_max", "sectors", "g")]
    assert lists == [[10, 20], [5, 6], [0, 1], [1, 2, 3]]
    for typed in ("[0.5,1,2]", "[2,1,0.5]", "[1/2,1,2]", "[5e-1,1, 2]", "[0.5,1.0,2]"):
        assert study(g=typed).settings["g"] == [0.5, 1, 2]
    for typed in ("10-20", "[10,000]", "[500, 1,500]"):
        with pytest.raises(InputError, match="ambiguous"):
            study(N=typed)


@pytest.mark.parametrize("name", ["0.10", "007", "1e3", "1.0", "1d3", "1_000", "+5", "2024", "1.5"])
def test_names_that_look_like_numbers_stay_as_typed(study, family, write, name):
    assert study(name, units=f"{{g: {name}}}").settings["units"] == {"g": name}
    assert study(name).name == name
    assert load_cluster(write(f"account: {name}")).account == name
    write("".join(f"{t} {0.5**t}\n" for t in range(20)), name)
    bath = f"baths: {{coupling: Sm, correlation: {{table: {name}}}}}\n"
    model = family(f"{QUBIT}{bath}observables: {{{name}: Sz, 1: Sx}}").build(1, 0)
    assert list(model.observables) == [name, "1"]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("спин", "cp1251"),
        ("ω", "cp1253"),
        ("スピン", "shift_jis"),
        ("自旋", "gbk"),
        ("étude", "mac_roman"),
        ("étude", "cp850"),
        ("słaby", "cp1250"),
    ],
)
def test_text_in_another_encoding_is_refused_unless_it_is_a_comment(study, name, encoding):
    with pytest.raises(InputError, match=r"line 2: .*save the file as UTF-8"):
        study(name, encoding)
    assert study(encoding=encoding, g=f"1  # {name}").name == "s"


def test_a_guess_at_the_encoding_is_announced(study, caplog):
    assert study("créée", "cp1252").name == "créée"
    assert "'créée' was read as Windows-1252" in caplog.text


def random_mapping(rng, items, indent):
    if rng.random() < 0.5 and not any("[" in value or "\n" in value for value in items.values()):
        return "{" + rng.choice([", ", ","]).join(f"{k}: {v}" for k, v in items.items()) + "}"
    return "".join(f"\n{indent}{k}: {v}{rng.choice(['', '  # µ'])}" for k, v in items.items())


def save(rng, path, text):
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
    path.write_text(text, encoding=encoding, newline=rng.choice(["\n", "\r\n", "\r"]))
    return path


def test_files_in_random_dialects_are_read_back_exactly(tmp_path):
    for seed in range(120):
        rng = random.Random(seed)
        real, write = REALS[rng.choice(list(REALS))], COMPLEXES[rng.choice(list(COMPLEXES))]
        x, *g = (rng.uniform(-1, 1) * 10 ** rng.randint(-9, 9) for _ in range(rng.randint(2, 5)))
        z, indent = complex(x, rng.uniform(-1, 1) * x), rng.choice([" ", "    ", "\t"])
        values = {"x": real(x), "z": write(z, real)}
        model = f"{QUBIT}parameters: {random_mapping(rng, values, indent)}\n"
        model += f"lindblad:\n- {real(abs(x))}*Sm + ({write(z, real)})*Sp"
        family = load_family(save(rng, tmp_path / "m.yaml", model))
        assert family.defaults == {"x": x, "z": z}, model
        assert family.build(1, 0).lindblad[0].toarray().tolist() == [[0, z], [abs(x), 0]], model

        block = "".join(f"\n{indent * 3}- {real(one)}" for one in g)
        couplings = rng.choice([block, f"[{rng.choice([',', ', ']).join(map(real, g))}]"])
        keys = {"model": "m.yaml", "N": rng.choice(["[1,2]", "[1, 2.0]"]), "g": couplings}
        keys["parameters"] = random_mapping(rng, {"z": write(-z, real)}, indent * 3)
        text = f"studies:\n{indent}s: {random_mapping(rng, keys, indent * 2)}"
        series = load_configuration(save(rng, tmp_path / "s.yaml", text)).studies[0].series
        expected = [(N, tuple(sorted(g)), (("x", x), ("z", -z))) for N in (1, 2)]
        assert [(one.N, one.couplings, one.parameters) for one in series] == expected, text


def test_a_number_has_one_fingerprint_in_every_spelling(family):
    spellings = ["0.001", "1e-3", "1.0D-3", "1.*^-3", "1f-3", "0.0010"]
    assert len({family(f"{QUBIT}parameters: {{r: {x}}}").fingerprint for x in spellings}) == 1
