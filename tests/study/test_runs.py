"""Whole runs through Snakemake."""

import shutil

import pandas as pd
import pytest
import yaml
from study.project import CHECKOUT, NO_REPORT, SMALL, assert_same_numbers

import heomdpt

SNAKEMAKE = ("snakemake", "--snakefile", CHECKOUT / "Snakefile")


@pytest.mark.long
def test_only_what_changed_is_computed(project):
    command = (*SNAKEMAKE, "-j2", "--configfile", "my.yaml", *NO_REPORT)
    project.call(*command)
    assert sorted(path.name for path in project.results.iterdir()) == ["records", "s"]
    first, spectrum = project.records(), project.table("spectrum")
    alone = heomdpt.solve("lmg", N=4, g=0.3, k_max=3, sectors=[1], count=2).sectors[1].eigenvalues
    rows = spectrum.query("N == 4 and sector == 1")
    assert (rows.re + 1j * rows.im).to_numpy() == pytest.approx(alone, abs=1e-9)
    inputs = heomdpt.load(max(first)).inputs
    assert (inputs["model"], inputs["N"], inputs["g"]) == ("lmg", 4, 0.3)
    assert inputs["parameters"] == {"gamma": 1, "kappa": 1, "omega": 1}
    assert "Nothing to be done" in project.call(*command)

    project.configure(g=[0.3, 0.30000000000000004], parameters={"kappa": [1, 2]})
    project.call(*command)
    assert len(project.records()) == 12
    swept = project.table("spectrum").query("N == 4 and sector == 1 and index == 0")
    assert swept.groupby("kappa").re.mean().round(6).nunique() == 2

    # Going back needs no solve, but the tables must lose the rows that were added.
    project.configure()
    before = project.records()
    project.call(*command)
    assert project.records() == before
    assert_same_numbers(project.table("spectrum"), spectrum)


def test_names_stay_text_and_model_edits_count(project):
    """The configuration is in UTF-16, in another folder than the run, beside its model."""
    folder = project.folder / "mes études"
    folder.mkdir()
    model = folder / "modèle $HOME.yaml"
    shutil.copy(CHECKOUT / "examples" / "dicke.yaml", model)
    name = "-a {b} 'c' \"d\"; $(touch ran) `touch ran` é"
    study = SMALL | {"model": model.name, "N": 2}
    content = {"results": "out *", "studies": {name: study, "same": study}}
    (folder / "s.yaml").write_text(yaml.safe_dump(content, allow_unicode=True), encoding="utf-16")
    command = ("heomdpt", "run", "-j2", folder / "s.yaml", *NO_REPORT)
    project.results = project.folder / "out *"
    project.call(*command)
    before = project.table("spectrum", name)
    assert_same_numbers(project.table("spectrum", "same"), before)
    assert len(project.records()) == 1
    assert not list(project.folder.rglob("ran"))

    model.write_text(model.read_text().replace("omega0*Sz", "2*omega0*Sz"))
    project.call(*command)
    slowest = [t.query("sector == 1").im.iloc[0] for t in (before, project.table("spectrum", name))]
    assert slowest[1] / slowest[0] == pytest.approx(2, rel=0.05)


def test_one_study_of_several_as_the_target(project):
    studies = {"s": SMALL, "other": SMALL | {"g": 1}}
    (project.folder / "config.yaml").write_text(yaml.safe_dump({"studies": studies}))
    project.call("heomdpt", "run", "results/s/spectrum.csv")
    assert project.failed_sizes() == set()
    assert len(project.records()) == 3


@pytest.mark.long
def test_refinement_adds_couplings_around_the_transition(project):
    project.configure(g={"start": 0.1, "stop": 0.7, "num": 7}, N=[4, 6, 9, 13], refine=2)
    project.run("-j2")
    spectrum = project.table("spectrum")
    added = set(spectrum.g) - {n / 10 for n in range(1, 8)}
    assert added
    assert all(0.1 < g < 0.5 for g in added)
    assert spectrum.groupby("g").N.nunique().eq(4).all()
    assert "Nothing to be done" in project.run("-j2")


def test_automatic_depth_and_sectors_with_a_report(project):
    project.configure(N=3, k_max="auto", tolerance=1e-6, sectors="auto", compare="second_order")
    project.call("heomdpt", "run", "my.yaml")
    deep = heomdpt.solve("lmg", N=3, g=0.3, k_max=16, count=1).observables["Sz"]
    found = project.table("observables").query("observable == 'Sz' and deepest")
    assert found.value.item() == pytest.approx(deep, abs=1e-6)
    assert set(project.table("spectrum").sector) == {0, 1}
    assert "second_order" in set(pd.read_csv(project.results / "s" / "comparison.csv").generator)
    assert (project.results / "s" / "report.html").is_file()


def test_an_absolute_tolerance_does_not_take_the_default_s_records(project):
    for keys, expected in [({}, None), ({"tolerance": 1e-4}, 1e-4), ({}, 1e-4)]:
        project.configure(N=3, k_max="auto", **keys)
        project.call("heomdpt", "run", "my.yaml", *NO_REPORT)
        assert [heomdpt.load(x).inputs["tolerance"] for x in project.records()] == [expected]


def test_dry_run_of_10000_points_has_a_job_for_each_core_and_writes_nothing(project):
    project.configure(g={"start": 0, "stop": 1, "num": 1000}, N={"start": 2, "stop": 11, "step": 1})
    output = project.call(*SNAKEMAKE, "-n", "-j4", "--configfile", "my.yaml")
    assert output.count("rule solve:") == 4
    assert not project.results.exists()
    assert not list((project.folder / ".snakemake" / "heomdpt").iterdir())


def test_bad_input_stops_snakemake_before_any_job(project):
    project.configure(parameters={"kappa": -1})
    output = project.call(*SNAKEMAKE, "-j1", "--configfile", "my.yaml", status=2)
    assert "my.yaml, line 2, studies.s" in output
    assert "kappa" in output
    assert "Traceback" not in output
    assert not project.results.exists()


def test_init_keeps_files_and_plan_reads_them(project):
    assert "heomdpt init" in project.call("heomdpt", "run", status=2)
    project.call("heomdpt", "init")
    assert (project.folder / "cluster" / "site.yaml").is_file()
    shutil.copy(project.folder / "my.yaml", project.folder / "config.yaml")
    assert "kept  config.yaml" in project.call("heomdpt", "init")
    output = project.call("heomdpt", "plan")
    # N = 3 has 16 elements in each of 10 matrices, and half of them are in each sector.
    assert "0: 80, 1: 80" in output
    assert "3 points, of which 3 are open" in output
    assert "core-hours" in output
    assert not project.results.exists()


def test_a_point_with_only_unstable_modes_is_marked_and_kept(project):
    project.configure(N=[4, 30], g=0.6, k_max=2, method="polynomial", max_memory_mb=155)
    project.call("heomdpt", "run", "my.yaml")

    for name, column in [("spectrum", "re"), ("gaps", "gap"), ("observables", "value")]:
        rows = project.table(name).query("N == 30")
        assert len(rows) > 0
        assert rows.status.str.startswith("unstable+unverified").all()
        assert rows[column].isna().all()
    assert len(project.table("unstable").query("N == 30")) > 80
    assert "no stable eigenvalue" in (project.results / "s" / "report.html").read_text()
    assert "Nothing to be done" in project.call("heomdpt", "run", "my.yaml")
