"""A result as a notebook shows it."""

from xml.etree import ElementTree

import pytest

import heomdpt


def test_the_tables_hold_the_result_and_names_stay_text():
    result = heomdpt.solve("lmg", N=3, g=0.3, k_max=3, sectors=[0, 1], count=2)
    result.observables["<b>&"] = 1j
    result.warnings.append("a <script> is text")

    page = ElementTree.fromstring(f"<div>{result._repr_html_()}</div>")

    _, odd, steady = ([[cell.text for cell in row] for row in body] for body in page.iter("tbody"))
    shown = [complex(float(row[1]), float(row[2])) for row in odd]
    assert shown == pytest.approx(result.sectors[1].eigenvalues, rel=1e-9)
    assert ["<b>&", "0+1j", "unchecked"] in steady
    assert "lmg, N = 3, g = 0.3, k_max = 3: ok" in page.itertext()
    assert " a <script> is text" in page.itertext()
    assert odd[0][1] in result.sectors[1]._repr_html_()
