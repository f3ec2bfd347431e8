"""What a later release may add without costing users their records."""

import dataclasses
from pathlib import Path

import heomdpt
from heomdpt.data import corrections, records
from heomdpt.data.request import Request
from heomdpt.study.config.configuration import load_configuration

RELEASE = Path(__file__).with_name("cf7a926")


def test_a_new_field_of_a_request_counts_only_where_it_is_set():
    @dataclasses.dataclass(frozen=True)
    class Later(Request):
        novelty: str = "off"

    assert Later(5).identity() == Request(5).identity()
    assert Later(5, novelty="on").identity() != Request(5).identity()


def test_a_record_that_lacks_a_later_field_is_whole(monkeypatch):
    monkeypatch.setattr(records, "_LATER_JSON_FIELDS", ("novelty",))

    assert heomdpt.load(Path(__file__).with_name("format_1.h5")).status == "ok"


def test_a_correction_renames_the_records_of_its_kind_alone(monkeypatch):
    def names():
        studies = load_configuration(RELEASE / "config.yaml").studies
        return {study.name: {task.record for task in study.tasks} for study in studies}

    before = names()
    deep_spins = corrections.Correction(
        "example", lambda request, traits: request.k_max == "auto" and "spin" in traits
    )
    monkeypatch.setattr(corrections, "CORRECTIONS", [*corrections.CORRECTIONS, deep_spins])

    renamed = {study for study, records in names().items() if records != before[study]}
    assert renamed == {"automatic", "automatic_defaults"}
