"""The tutorial and the examples of the manual, as they are printed."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

from heomdpt.model.load.family import load_family

DOCS = Path(__file__).parents[2] / "docs"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)


def test_the_tutorial_goes_from_a_model_file_to_a_plot_of_its_gap(run, write, tmp_path):
    page = (DOCS / "tutorial.md").read_text("utf-8")
    names = re.findall(r"Save this as `(.*?)`", page)
    for name, text in zip(names, blocks("tutorial.md", "yaml"), strict=True):
        write(text, name)
    solved, swept = (run(*shlex.split(line), cwd=tmp_path) for line in blocks("tutorial.md", "sh"))
    assert solved.stdout.strip().endswith("symmetry: Z2"), solved.stderr
    assert swept.returncode == 0, swept.stderr
    plot, gaps, transitions, report = (tmp_path / p for p in re.findall(r"`(results/.*?)`", page))
    assert plot.read_bytes().startswith(b"\x89PNG")
    assert "cavity_dicke" in report.read_text("utf-8")
    broken = pd.read_csv(gaps).query("deepest and sector == 1 and g == 1.4").sort_values("N").gap
    assert broken.is_monotonic_decreasing
    assert broken.iloc[-1] < broken.iloc[0] / 2
    (transition,) = pd.read_csv(transitions).itertuples()
    assert transition.g_c == pytest.approx(1, abs=transition.error)


def test_the_model_examples(write, examples):
    assert load_family(write(blocks("models.md", "yaml")[0])).build(3, 1).symmetry.group == "Z2"
    assert blocks("models.md", "python") == [(examples / "spin_boson.py").read_text()]
    assert load_family("spin_boson.py:model", examples).build(4, 0).symmetry.group == "Z2"


@pytest.mark.parametrize("text", blocks("baths.md", "yaml"), ids=["exponents", "thermal", "tables"])
def test_the_bath_examples(family, write, text):
    write("".join(f"{t},{0.5**t},0\n" for t in range(20)), "correlation.csv")
    write("".join(f"{w / 4},{w * 0.7**w}\n" for w in range(60)), "density.csv")
    model = family(f"space: {{S: {{spin: N/2}}}}\nhamiltonian: Sz\nbaths:\n{text}").build(2, 1)
    assert len(model.baths) == 2
    assert not model.warnings


def test_the_examples_of_identical_spins(examples, capsys):
    (file,), (code,) = (blocks("identical-spins.md", x) for x in ("yaml", "python"))
    assert (examples / "atoms.yaml").read_text().endswith(file)
    exec(code, {})
    assert "'Sz': -1." in capsys.readouterr().out
