import random

import numpy as np
import pandas as pd
import pytest
from text.spellings import COMPLEXES, REALS

import heomdpt
from heomdpt.baths.samples import CORRELATION, DENSITY
from heomdpt.errors import InputError
from heomdpt.text.table import parse_table, read_table

ROWS = [[0, 1.5, -2], [0.5, 1e-3, 4], [1, 0, 0]]
PLAIN = "0 1.5 -2\n0.5 0.001 4\n1 0 0\n"
SWAPPED = "0 -2 1.5\n0.5 4 0.001\n1 0 0\n"


def read(text, function=CORRELATION):
    return parse_table(text, "c.csv", function).rows.tolist()


@pytest.mark.parametrize(
    "text",
    [
        "0,1.5,-2\n0.5,1e-3,4\n1,0,0",
        "sep=;\nMesure à 4 K;;\nt (µs);Re C;Im C\n0;1,5;-2\n;;\n0,5;1,0E-03;4\n1;0;0;\n",
        "# t re im\n  0.0   1.5  -2.\n  .5  1.0D-3 +4 # a remark\n\n1 0 0\n",
        "time\tre\tim\n0\t1,5\t-2\n0,5\t0,001\t4\n1\t0\t0\n",
        '"t","re","im"\n"0","1,5","-2"\n"0,5","0,001","4"\n"1","0","0"\n',
        ",Im C(t),t,Re C(t)\n0,-2,0,1.5\n1,4,0.5,0.001\n2,0,1,0\n",
        "t|re|im|note\n0|1.5|-2|checked\n0.5|0.001|4|\n1|0|0|run 2\n",
        "| t | Im | Re |\n|---|:--|---|\n| 0 | -2 | 1.5 |\n| 0.5 | 4 | 0.001 |\n| 1 | 0 | 0 |",
        "０;1.5;-2\n0,5;0,001;4\n1;0;0",
        "0, 1.5, -2\n0.5, 0.001, 4\n1, 0, 0\n",
        "0\t\t1.5\t\t-2\n0.50000000\t0.001\t\t4\n1\t\t0\t\t0\n",
        "0.000 1.500-2.000\n0.500 0.001 4.000\n1.000 0.000 0.000\n",
        "{{0, 3/2, -2}, {1/2, 1.*^-3,\n 4}, {1, 0, 0}}",
        '"t" "Im" "Re"\n"1" 0 -2 1.5\n"2" 0.5 4 0.001\n"3" 1 0 0\n',
        'run,"Time\n(ps)",Im,Re\na,0,-2,1.5\na,0.5,4,0.001\na,1,0,0\n',
        "t,C,C\n,Im,Re\n" + SWAPPED.replace(" ", ","),
        "t,Re,Im,err\n0,1.5,-2,#N/A\n0.5,0.001,4,0.1\n1,0,0,0.1\nend of data",
        "t,Re,Im\n0,1.5,-2,,T =,0.5\n0.5,0.001,4\nt,Re,Im\n1,0,0",
        "0 1.5 -2 ! start\n0.5 0.001 4 #TODO\n#0.7 1 1\n#####\n### 2 ###\n1 0 0 % end",
        *(
            f"{title}\n{PLAIN}"
            for title in [
                "Im Re time series of the bath",
                "# bath correlation function",
                "# real time data",
                "# time correlation function",
                "# real and imaginary part",
                "# relative error 1e-6",
                "# T = 0.5, gamma = 2",
                "2024 results",
                "3",
                "x y z",
                "t Re guess",
                "t C_r C_i",
                "t C' C''",
            ]
        ),
        *(
            f"{header}\n{SWAPPED}"
            for header in [
                "# t Im Re",
                "#t,Im,Re",
                "% t; imag; real\n% made on Monday",
                "t Im Re\nps a.u. a.u.",
                "# t (ps) Im C(t) Re C(t)",
                "# t [1/omega]   Im[C]   Re[C]",
                "time imaginary part real part",
                "# columns: tau, ImC, ReC",
                "# 1:t 2:Im 3:Re",
                "# column 1: time\n# column 2: Im C\n# column 3: Re C",
                "t Im Re # in units of gamma",
                "t Im Re note",
                "foo Im Re",
                "t foo Re",
                "t Im foo",
                "t Im C",
                "t I R",
                "omega_c*t f(t).imag f(t).real",
                "t Im_norm Re_norm",
                "Zeit Imaginärteil Realteil",
                r"$\tau$ $\mathrm{Im}C$ $\mathrm{Re}C$",
            ]
        ),
        SWAPPED + "# t Im Re",
    ],
)
def test_tables_as_saved(text):
    assert read(text) == ROWS


@pytest.mark.parametrize(
    "name",
    [
        "Im(C)_err",
        "stderr",
        "std",
        "sigma",
        "C_err",
        "dC",
        "index",
        "abs",
        "|C|",
        "±",
        "Re C (error)",
        "CI",
    ],
)
@pytest.mark.parametrize("start", ["", "# "])
def test_a_column_is_not_taken_against_its_name(start, name):
    table = parse_table(f"{start}t,{name},C\n" + SWAPPED.replace(" ", ","), "c.csv", CORRELATION)
    assert table.rows.tolist() == [row[:2] for row in ROWS]
    assert table.note == (
        f"in c.csv, t is column 1 ('t'), C is column 3 ('C'); not used: column 2 ({name!r})"
    )


@pytest.mark.parametrize("index", [False, True])
@pytest.mark.parametrize("start", [0, 0.25])
def test_the_default_header_of_pandas_is_no_row(start, index):
    w = start + 0.25 * np.arange(20)
    rows = np.column_stack([w, 4 * w * np.exp(-w)])
    assert read(pd.DataFrame(rows).to_csv(index=index), DENSITY) == rows.tolist()
    rows = np.column_stack([w, 0.5 * np.exp(-w), -0.1 * w])
    assert read(pd.DataFrame(rows).to_csv(index=index)) == rows.tolist()


@pytest.mark.parametrize("step", [0.01, 0.5, 3])
def test_a_first_row_that_looks_like_that_header_is_kept(step):
    text = "".join(f"{t:g},{np.exp(-t):g}\n" for t in step * np.arange(20))
    assert read(text)[0] == [0, 1]


@pytest.mark.parametrize("header", ["nu S", "# E(meV) J(meV)", "w/w_c J/w_c", "# density table"])
def test_an_argument_that_counts_is_no_column_of_row_numbers(header):
    assert read(f"{header}\n1 0.5\n2 0.7\n3 0.1", DENSITY) == [[1, 0.5], [2, 0.7], [3, 0.1]]


def test_a_line_that_gives_the_size_is_no_row():
    assert read("4 2\n0 4\n0.5 3\n1 2\n1.5 1") == [[0, 4], [0.5, 3], [1, 2], [1.5, 1]]


def test_a_table_may_hold_complex_numbers():
    text = " (0+0j) (1.5-2e-1j)\n1 2+3i\n2 4j\n3 (1,2)\n4 0.1234-100\n5 1 - I"
    assert [row[1] for row in read(text)] == [1.5 - 0.2j, 2 + 3j, 4j, 1 + 2j, 0.1234e-100, 1 - 1j]


@pytest.mark.parametrize("cell", ["1.500,5", "1 500,5", "1'500,5"])
def test_thousands_are_read_where_they_are_clear(cell):
    assert read(f"0;1,5\n1;{cell}\n2;3") == [[0, 1.5], [1, 1500.5], [2, 3]]
    assert read("500;1,5\n750;1\n1.000;0\n1.250;0")[3] == [1250, 0]


@pytest.mark.parametrize(
    "error", ["#N/A", "#DIV/0!", "#NAME?", "#NV", "#WERT!", "#¡VALOR!", "#Н/Д", "#####", "Err:502"]
)
@pytest.mark.parametrize("separator", ",;\t ")
def test_a_spreadsheets_error_is_refused_with_its_cell(error, separator):
    for rows, columns in ([0], [1]), ([0], [1, 2]), ([1], [0]), ([2], [2]), ([0, 1, 2], [2]):
        cells = np.array(ROWS).astype(object)
        cells[np.ix_(rows, columns)] = error
        with pytest.raises(InputError, match=f"cell {'ABC'[columns[0]]}{rows[0] + 1} holds"):
            read("\n".join(separator.join(map(str, row)) for row in cells))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,1\n1,nan\n2,3", "line 2, column 2: 'nan' is not a finite number"),
        ("0,1\n1,\n2,3", "line 2, column 2: a number is missing"),
        ("0,\n1,1\n2,3", "line 1, column 2: a number is missing"),
        ("0,O.5\n1,1\n2,3", "line 1, column 2: 'O.5'"),
        ("0,ca. 0.5\n1,1\n2,3", "line 1, column 2: 'ca. 0.5'"),
        ("t,C\nca. 0,0.5\n1,1\n2,3", "line 2, column 1: 'ca. 0'"),
        ("0,0\n5,1\n4,2\n1,3", "only column 2 is sorted"),
        ("0,1\n1,1\n2,3\n3", "line 4, column 2: a number is missing"),
        ("0;1,5\n1.000;2\n2;3", "line 2: 1.000 has another decimal mark than 1,5"),
        ("t,C\nnan,1\n1,2\n2,3", "line 2, column 1: 'nan'"),
        ("t,re,im\n0,1,\n1,2,", "line 2, column 3: a number is missing"),
        ("0,1\n1,(2)\n2,3", r"line 2, column 2: '\(2\)'"),
        ("0 1 Indeterminate\n1 2 Indeterminate", "line 1, column 3: 'Indeterminate'"),
        ("0 1 1.#INF\n1 2 ******", "line 1, column 3: '1.#INF'"),
        ("t,C\n", "no rows of two or more numbers"),
        ("t,C\n0,1,5\n1,0,5\n2,0,25", "line 1: 't,C' does not fit"),
        ("0,1\n1,0,5\n2,0\n3,0", "line 2: there are more cells"),
        ("t,C,foo\n0,1,5\n1,0,5", r"line 1: it is not clear what column 3 \('foo'\)"),
        ("t,abs,phase\n0,1,5\n1,0,5", r"none of .*'phase'\) is C"),
        ("t,Im\n0,1\n1,0", "is C"),
        ("index,C\n0,1\n1,0", "is t"),
        ("omega,J\n0,1\n1,0", "none of .*omega"),
        ("t,C1,C2\n0,1,5\n1,0,5", "name the same quantity"),
        ("0,0,5\n1,0.5,4\n2,1,3\n3,1.5,2", "may only number the rows"),
        ("# time, then imaginary and real part\n" + SWAPPED, "line 1: .* does not fit"),
        ("# t and C with its standard error\n" + PLAIN, "line 1: .* does not fit"),
        (f"# t Re Im\n{PLAIN}# t Im Re\n{SWAPPED}", "lines 1 and 5 name the columns differently"),
        ("0 1 2 3 4 5 6 7 8\n" * 2, "one row for each sample"),
    ],
)
def test_a_bad_table_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_one_very_long_row_costs_no_memory_in_the_others():
    rows = [f"{t},0.5" for t in range(30_000)]
    for tail in ("," * 1_000_000, "," + "x" * 1_000_000, ",remark" * 100_000):
        assert len(read("\n".join([*rows[:-1], rows[-1] + tail]))) == 30_000
    with pytest.raises(InputError, match="line 15001: there are more cells"):
        read("\n".join([*rows[:15_000], "1," * 1_000_000, *rows[15_000:]]))


def test_the_result_says_which_column_is_what_for_a_file_and_a_data_frame(tmp_path):
    t = np.linspace(0, 20, 41)
    frame = pd.DataFrame({"Im": 0.2 * np.exp(-t), "t": t, "Re": 0.5 * np.exp(-t)})
    frame.to_csv(tmp_path / "c.csv", index=False)
    for table in (frame, tmp_path / "c.csv"):
        bath = {"coupling": np.eye(2, k=-1), "correlation": {"table": table}}
        model = heomdpt.build_model(np.diag([1, 0]), baths=[bath])
        assert pytest.approx(0.5 + 0.2j) == model.baths[0].exponents[0].G
        assert "t is column 2 ('t'), Re C is column 3 ('Re'), Im C is column 1" in model.notes[0]


NAMES = [
    ["t", "Time", "tau", "t (ps)", "t/ps", "time [s]"],
    ["Re", "real", "Re C(t)", "Re[C]", "C_re", "ReC"],
    ["Im", "imag", "Im C(t)", "Im[C]", "C_im", "ImC"],
]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]


def random_table(rng, t, C):
    """The text of a table in a random dialect."""
    separator = rng.choice([",", ", ", ";", "\t", " ", "   ", "|"])
    real = REALS[rng.choice(list(REALS))]
    names = [rng.choice(choices) for choices in NAMES]
    columns = [list(map(real, part.tolist())) for part in (t, C.real, C.imag)]
    if rng.random() < 0.3:
        write = COMPLEXES[rng.choice(list(COMPLEXES))]
        names[1:], columns[1:] = ["C(t)"], [[write(z, real) for z in C.tolist()]]
    elif "," not in separator and rng.random() < 0.3:
        columns = [[cell.replace(".", ",") for cell in column] for column in columns]
    if has_header := rng.random() < 0.75:
        extras = {"index": range(len(t)), "stderr": 0.1 * abs(C), "note": ["fine"] * len(t)}
        for name in rng.sample(list(extras), rng.randrange(3)):
            cells = [f"{x:.0e}" if name == "stderr" else str(x) for x in extras[name]]
            names, columns = [*names, name], [*columns, cells]
        pairs = list(zip(names, columns, strict=True))
        names, columns = zip(*rng.sample(pairs, len(pairs)), strict=True)
    quote = rng.choice(["{}", "{}", '"{}"'])
    rows = [separator.join(map(quote.format, row)) for row in zip(*columns, strict=True)]
    for _ in range(rng.randrange(3)):
        rows.insert(rng.randrange(len(rows)), rng.choice(["", "# checked", separator * 2]))
    lines = rng.sample(["Mesure à 4 K", "# T = 0.5, N = 10", "% run 12", ""], rng.randrange(3))
    if has_header:
        start = rng.choice(["", "", "# ", "%"])
        lines.append(start + separator.join(map(quote.format, names)))
        lines += [start + separator.join(["a.u."] * len(names))] * rng.randrange(2)
    return rng.choice(["\n", "\r\n", "\r"]).join(lines + rows) + rng.choice(["", "\n"])


def test_tables_in_random_dialects_are_read_back_exactly(tmp_path):
    for seed in range(400):
        rng = random.Random(seed)
        t = np.arange(rng.randrange(8, 20)) * rng.uniform(0.1, 1)
        C = 10 ** rng.uniform(-9, 9) * np.exp(-(1 + 1j * rng.uniform(-3, 3)) * t + 0.1j)
        text = random_table(rng, t, C)
        (tmp_path / "c.csv").write_bytes(text.encode(rng.choice(ENCODINGS)))
        x, *parts = read_table(tmp_path / "c.csv", CORRELATION).rows.T
        y = parts[0] + 1j * sum(parts[1:])
        assert (x.tolist(), y.tolist()) == (t.tolist(), C.tolist()), text
