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


def test_the_tutorial_goes_from_a_model_file_to_its_spectrum(run, write, tmp_path):
    page = (DOCS / "tutorial.md").read_text("utf-8")
    names = re.findall(r"Save this as `(.*?)`", page)
    for name, text in zip(names, blocks("tutorial.md", "yaml"), strict=True):
        write(text, name)
    done = [run(*shlex.split(line), cwd=tmp_path) for line in blocks("tutorial.md", "sh")]
    assert [x.stderr for x in done if x.returncode] == []
    solved, swept, limit, emission, quench = (x.stdout for x in done)
    assert "symmetry: U(1)" in solved
    assert "second-order transition at g_c = 2.236068" in swept
    assert "g = 2.236068" in limit
    assert "status ok" in emission
    assert "status ok" in quench

    plot, gaps, transitions, report = (tmp_path / p for p in re.findall(r"`(results/.*?)`", page))
    assert plot.read_bytes().startswith(b"\x89PNG")
    assert "dicke" in report.read_text("utf-8")
    broken = pd.read_csv(gaps).query("deepest and sector == 1 and g > 3.2").sort_values("N").gap
    assert broken.is_monotonic_decreasing
    assert broken.iloc[-1] < broken.iloc[0] / 2
    (transition,) = pd.read_csv(transitions).itertuples()
    assert transition.status == "ok"
    assert transition.g_c == pytest.approx(5**0.5, abs=transition.error)


def test_the_readme_shows_the_tutorials_model():
    assert blocks("../README.md", "yaml")[0] == blocks("tutorial.md", "yaml")[0]


def test_every_link_of_the_manual_leads_somewhere():
    def anchors(path):
        headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", x.lower()).replace(" ", "-") for x in headings}

    broken = []
    for page in [
        *DOCS.glob("*.md"),
        *DOCS.parent.glob("README.md"),
        *DOCS.parent.glob("*/README.md"),
    ]:
        for name, anchor in re.findall(r"\]\(([\w./-]*)(?:#([^)]*))?\)", page.read_text("utf-8")):
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {name}#{anchor}")
    assert broken == []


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


def test_the_examples_of_fermions(family, examples, capsys):
    (file,), (code,) = (blocks("fermions.md", x) for x in ("yaml", "python"))
    assert family(file).build(1, 1).symmetry.group == "U(1)"
    assert load_family("anderson.yaml", examples).build(1, 1).symmetry.group == "U(1) x U(1)"
    exec(code, {})
    assert "'current_0': 0.0493" in capsys.readouterr().out
