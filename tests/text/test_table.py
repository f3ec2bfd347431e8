import pytest

from heomdpt.errors import InputError
from heomdpt.text.table import read_table


@pytest.mark.parametrize(
    "text",
    [
        "0,1.5,-2\n0.5,1e-3,4\n1,0,0",
        "sep=;\nMesure à 4 K;;\nt (µs);Re C;Im C\n0;1,5;-2\n;;\n0,5;1,0E-03;4\n1;0;0;\n",
        "# t re im\n  0.0   1.5  -2.\n  .5  1.0D-3 +4 # a remark\n\n1 0 0\n",
        "time\tre\tim\n0\t1,5\t−2\n0,5\t0,001\t4\n1\t0\t0\n",
        '"t","re","im"\n"0","1,5","-2"\n"0,5","0,001","4"\n"1","0","0"\n',
        ",Im C(t),t,Re C(t)\n0,-2,0,1.5\n1,4,0.5,0.001\n2,0,1,0\n",
        "t|re|im|note\n0|1.5|-2|checked\n0.5|0.001|4|\n1|0|0|run 2\n",
        "Im Re time series of the bath\n0 1.5 -2\n0.5 0.001 4\n1 0 0\n",
        "0, 1.5, -2\n0.5, 0.001, 4\n1, 0, 0\n",
    ],
)
def test_tables_as_saved(write, text):
    assert read_table(write(text)).tolist() == [[0, 1.5, -2], [0.5, 1e-3, 4], [1, 0, 0]]


def test_a_table_may_hold_complex_numbers(write):
    table = read_table(write(" (0+0j) (1.5-2e-1j)\n1 2+3i\n2 4j\n"))
    assert table.tolist() == [[0, 1.5 - 0.2j], [1, 2 + 3j], [2, 4j]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,1\n1,nan\n2,3", "line 2, column 2: 'nan' is not a finite number"),
        ("0,1\n1,\n2,3", "line 2, column 2: a number is missing"),
        ("0;1,5\n1.000;2\n2;3", "line 2: 1.000 has another decimal mark than 1,5"),
        ("t,C\nnan,1\n1,2\n2,3", "line 2, column 1: 'nan'"),
        ("t,re,im\n0,1,\n1,2,", "line 2, column 3: a number is missing"),
        ("0,1\n1,(2)\n2,3", r"line 2, column 2: '\(2\)'"),
        ("0;1\n1;1.500,5\n2;3", "separators of thousands"),
        ("t,C\n", "no rows of two or more numbers"),
    ],
)
def test_a_bad_table_is_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        read_table(write(text))
