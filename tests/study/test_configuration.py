"""Studies as people type them."""

import pytest
import yaml
from study.project import CHECKOUT

from heomdpt.errors import InputError
from heomdpt.study.config.configuration import load_configuration
from heomdpt.study.scheduling.site import Cluster
from heomdpt.study.scheduling.site_file import load_cluster

CLEAN = {"model": "dicke_u1", "g": "[0.5]", "N": "[10]", "k_max": "[4]", "sectors": "[0]"}


@pytest.fixture
def load(tmp_path):
    def load_study(name="s", top="", encoding="utf-8", newline="\n", **keys):
        lines = [f"    {key}: {value}" for key, value in (CLEAN | keys).items() if value]
        path = tmp_path / "my.yaml"
        text = "\n".join(["studies:", f"  {name}:", *lines, top])
        path.write_text(text, encoding=encoding, newline=newline)
        return load_configuration(path).studies[0]

    return load_study


def records(study):
    return [task.record for task in study.tasks]


@pytest.mark.parametrize(
    "typed",
    [
        {"encoding": "utf-8-sig"},
        {"encoding": "utf-16", "newline": "\r\n"},
        {"encoding": "cp1252", "name": "étude"},
        {"g": "0.5", "N": "10", "k_max": "4", "sectors": "0"},
        {"g": "5e-1", "N": "1e1", "k_max": "4.0"},
        {"g": "2^-1"},
        {"g": "[1/2, '0.5', .5]"},
        {"g": "{start: 0.5, stop: 0.5, num: 1}"},
        {"k_max": "{10: 4, 20: 5}"},
        {"k_max": "{start: 4, stop: 4, step: 1}"},
        {"parameters": "{kappa: 5, omega: [5]}"},
        {"parameters": " ", "count": " "},
        {"tolerance": "1e-6", "ranks": "2", "method": "Auto"},
    ],
)
def test_other_spellings_are_the_same_points(load, typed):
    assert records(load(**typed)) == records(load())


@pytest.mark.parametrize(
    "changed",
    [
        {"g": "0.5000000000000001"},
        {"parameters": "{kappa: 5.000000000000001}"},
        {"model": "lmg"},
        {"N": "11"},
        {"k_max": "5"},
        {"count": "4"},
        {"sectors": "[0, 1]"},
        {"method": "dense"},
        {"check_depth": "yes"},
    ],
)
def test_any_change_is_another_record(load, changed):
    assert records(load(**changed)) != records(load())


def test_tolerance_names_a_record_of_automatic_depth(load):
    assert records(load(k_max="auto")) != records(load(k_max="auto", tolerance="1e-5"))


def test_ranges_give_the_decimals_that_a_list_would(load):
    listed = load(g="[0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]")
    assert records(load(g="{start: 0.1, stop: 0.7, num: 7}")) == records(listed)
    assert records(load(g="{start: 0.7, stop: 0.05, step: -0.1}")) == records(listed)
    assert records(load(g="[{start: 0.1, stop: 0.6, step: 0.1}, 0.6, 0.7]")) == records(listed)


def test_g_over_gc_follows_the_swept_parameter(load):
    study = load(g=None, g_over_gc="2", parameters="{omega0: [1, 4]}")
    assert [task.point.g for task in study.tasks] == pytest.approx([2 * 5**0.5, 4 * 5**0.5])


def test_compare_adds_points_of_other_generators(load):
    study = load(N="[2, 4]", k_max="{2: 3, 4: [3, 4]}", compare="[second_order, embedding]")
    requests = [task.point.request for task in study.tasks if task.point.N == 4]
    assert [(request.generator, request.k_max) for request in requests] == [
        ("heom", 3),
        ("heom", 4),
        ("second_order", 1),
        ("embedding", 3),
        ("embedding", 4),
    ]


def test_automatic_couplings_gather_at_the_transition_and_are_kept(load, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study = load(model="dicke_u1", g="auto", g_range="[1, 8]", N="auto", time_budget="2 min")
    couplings = study.series[0].couplings
    assert (couplings[0], couplings[-1], study.settings["refine"]) == (1, 8, 2)
    assert sum(abs(g - 5**0.5) < 0.9 for g in couplings) >= 5
    assert not (tmp_path / "results").exists()

    path = tmp_path / "again.yaml"
    path.write_text(yaml.safe_dump({"studies": {"s": study.settings}}))
    load_configuration(path).placements.save()
    monkeypatch.delattr("heomdpt.classical.placement.place_couplings")
    again = load_configuration(path).studies[0]
    assert (records(again), again.budget) == (records(study), 120)


def test_settings_are_again_a_study(load, tmp_path):
    study = load(k_max="{10: [3, 4]}", parameters="{kappa: [1, 2]}", units="{g: MHz}", refine="on")
    path = tmp_path / "again.yaml"
    path.write_text(yaml.safe_dump({"studies": {"s": study.settings}}))
    again = load_configuration(path).studies[0]
    assert (records(again), again.settings) == (records(study), study.settings)


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ({"kmax": "3"}, "line 8, studies.s.kmax: unknown key kmax: did you mean k_max?"),
        ({"N": None, "n": "3"}, "unknown key n: did you mean N?"),
        ({"N": None}, "line 2, studies.s: the key N is missing"),
        ({"g": None}, "the key g is missing"),
        ({"g_over_gc": "1"}, "g and g_over_gc are both given"),
        ({"model": "lmg_field", "g": None, "g_over_gc": "1"}, "no known g_c"),
        ({"model": "dicke"}, "line 3, studies.s.model: "),
        ({"g": "0,5"}, "line 4, studies.s.g: 0,5 is ambiguous: write 0.5"),
        ({"g": "[0,5, 1,5]"}, "0,5 is ambiguous"),
        ({"g": "1, 2, 3"}, "write a list as"),
        ({"g": ".nan"}, "nan is not finite"),
        ({"g": "[1, strong]"}, "'strong' is not a number"),
        ({"g": "1j"}, "complex"),
        ({"g": "[]"}, "the list is empty"),
        ({"g": "{start: 0, stop: 1}"}, "either num or step"),
        ({"g": "{start: 0, stop: 1, number: 3}"}, "a range has no key number"),
        ({"g": "{start: 0, stop: 1, step: -1}"}, "never reaches stop"),
        ({"g": "{start: 0, stop: 1, step: 1e-300}"}, "over 100000 values"),
        ({"g": "{start: 0, stop: 1, num: 1e12}"}, "from 2 to 100000"),
        (
            {"g": "{start: 0, stop: 1, num: 999}", "N": "{start: 1, stop: 999, step: 1}"},
            "100000 points",
        ),
        ({"N": "[10, 0]"}, "line 5, studies.s.N: 0 is not allowed: give a whole number from 1"),
        ({"N": "2.5"}, "2.5 is not allowed"),
        ({"N": "true"}, "True is not a whole number"),
        ({"k_max": "-1"}, "from 0 to 200, or auto"),
        ({"k_max": "[3, auto]"}, "mixes auto with numbers"),
        ({"N": "auto", "time_budget": "5"}, "5 is not a time: give one with its unit"),
        ({"N": "auto", "time_budget": "1,5 h"}, "studies.s.time_budget: "),
        ({"N": "auto", "time_budget": "0 s"}, "not positive"),
        ({"N": "auto", "k_max": "{4: 3}"}, "with N: auto the sizes are not known"),
        ({"g": "auto"}, "studies.s.g: auto needs a range to search"),
        ({"g_range": "[1, 2]"}, "only g: auto takes a range"),
        ({"g": "auto", "g_range": "[1, 1]"}, "give its two ends"),
        ({"g": "auto", "g_range": "3"}, "give its two ends"),
        ({"time_budget": "5 min"}, "only N: auto keeps to a budget"),
        ({"k_max": "{20: 7}"}, "no depth for N = 10"),
        ({"sectors": "[]"}, "the list is empty"),
        ({"sectors": "odd"}, "not a charge"),
        ({"tolerance": "0"}, "0 is not positive"),
        ({"method": "polinomial"}, "did you mean polynomial?"),
        ({"parameters": "{kapa: 1}"}, "parameters.kapa: dicke_u1 has no parameter kapa: did you"),
        ({"parameters": "{kappa: [1, 2], omega: [1, 2]}"}, "sweeps only one"),
        ({"parameters": "kappa=1"}, "'kappa=1' is not a mapping"),
        ({"units": "{rates: Hz}"}, "units.rates: unknown key rates: did you mean rate?"),
        ({"phases": "Sw"}, "no observable Sw"),
        ({"phases": "true", "sectors": "1"}, "add 0 to sectors"),
        ({"top": "    g: 2"}, "line 8: the key g is repeated from line 4"),
        ({"top": "count: 2"}, "count is a key of a study"),
        ({"top": "results: /dev/null/x"}, "not a folder"),
        ({"top": "  S: {}"}, "may be one folder"),
        ({"name": "../s"}, "cannot name the study's folder"),
        ({"name": "records"}, "cannot name the study's folder"),
    ],
)
def test_errors_name_the_file_the_place_and_the_fix(load, typed, message):
    with pytest.raises(InputError) as error:
        load(**typed)
    assert "my.yaml" in str(error.value)
    assert message in str(error.value)


@pytest.mark.parametrize("text", ["", "- a", "studies:", "studies: []", "studies: {s: 3}"])
def test_file_without_a_study(tmp_path, text):
    (tmp_path / "my.yaml").write_text(text)
    with pytest.raises(InputError, match=r"my\.yaml"):
        load_configuration(tmp_path / "my.yaml")


def test_shipped_site_file_invents_nothing():
    assert load_cluster(CHECKOUT / "cluster" / "site.yaml") == Cluster()


def test_site_file(tmp_path):
    path = tmp_path / "site.yaml"
    path.write_text("account: 1234\nmodules: releases/2023a SLEPc\nmax_memory_mb: 8e3")
    modules = ("releases/2023a", "SLEPc")
    assert load_cluster(path) == Cluster(account="1234", modules=modules, max_memory_mb=8000)
    path.write_text("partiton: batch")
    with pytest.raises(InputError, match=r"line 1, partiton: .* did you mean partition"):
        load_cluster(path)
