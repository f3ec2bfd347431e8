import dataclasses
from pathlib import Path

import h5py
import numpy as np
import pytest

import heomdpt
from heomdpt.data.records import DamagedRecordError


@pytest.fixture(scope="module")
def result():
    return heomdpt.solve("dicke_u1", N=3, g=2.0, sectors=[0, -1], tolerance=1e-2)


def as_plain(result):
    return dataclasses.asdict(result)


def test_a_record_holds_the_whole_result(result, tmp_path):
    heomdpt.save(result, tmp_path / "new folder" / "é.h5")

    np.testing.assert_equal(
        as_plain(heomdpt.load(tmp_path / "new folder" / "é.h5")), as_plain(result)
    )
    assert [path.name for path in (tmp_path / "new folder").iterdir()] == ["é.h5"]


def test_format_1_still_opens():
    stored = heomdpt.load(Path(__file__).parents[1] / "release" / "format_1.h5")

    assert stored.inputs["model"] == "lmg"
    assert stored.observables["Sz"] == pytest.approx(-1.8901561605)
    assert stored.gap(0) == pytest.approx(-0.124441089)
    assert stored.sectors[1].modes.shape == (3, 7, 7)
    assert np.trace(stored.steady_state) == pytest.approx(1)
    assert [other.k_max for other in stored.other_depths] == [5]


def test_damage_is_refused_or_harmless(result, tmp_path):
    path = tmp_path / "point.h5"
    heomdpt.save(dataclasses.replace(result, other_depths=[]), path)
    whole, expected = path.read_bytes(), as_plain(heomdpt.load(path))
    for length in (0, 100, len(whole) // 2, len(whole) - 1):
        path.write_bytes(whole[:length])
        with pytest.raises(DamagedRecordError):
            heomdpt.load(path)
    for place in range(0, len(whole), 211):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 0x10]) + whole[place + 1 :])
        try:
            loaded = heomdpt.load(path)
        except DamagedRecordError:
            continue
        np.testing.assert_equal(as_plain(loaded), expected)


def test_a_later_format_asks_for_an_upgrade(result, tmp_path):
    heomdpt.save(result, tmp_path / "point.h5")
    with h5py.File(tmp_path / "point.h5", "r+") as file:
        file.attrs["format_version"] = 99

    with pytest.raises(heomdpt.InputError, match="upgrade"):
        heomdpt.load(tmp_path / "point.h5")
