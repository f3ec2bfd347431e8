"""Every table and figure is an output of the workflow."""

import contextlib

import pytest

import heomdpt
from heomdpt.study import stamps


@pytest.mark.long
def test_what_is_deleted_or_cut_short_is_rebuilt(project, monkeypatch):
    def status():
        with contextlib.chdir(project.folder):
            return heomdpt.status("my.yaml")["s"]

    project.configure(N=2, compare="second_order")
    project.call("heomdpt", "run", "my.yaml", "-j1", "results/s/figures/gaps.png")
    folder, records = project.results / "s", project.records()
    found = {path for path in folder.rglob("[!.]*.*") if path.suffix != ".log"}
    assert set(status().files) == found > {folder / "comparison.csv", folder / "figures/gaps.pdf"}
    whole = {path: path.read_bytes() for path in found}
    for path, content in whole.items():
        path.write_bytes(content[:-1])
        assert path not in status().files
        path.unlink()
        assert path not in status().files
        path.write_bytes(content)
    assert set(status().files) == found

    written = (folder / "gaps.csv").stat().st_mtime_ns
    (folder / "figures/gaps.png").write_bytes(b"")
    (folder / "comparison.csv").unlink()
    (folder / "figures/mine.txt").write_text("the user's")
    project.call("heomdpt", "run", "my.yaml", "-j1")
    assert set(status().files) == found
    assert (folder / "figures/gaps.png").read_bytes() == whole[folder / "figures/gaps.png"]
    assert (folder / "gaps.csv").stat().st_mtime_ns == written
    assert (folder / "figures/mine.txt").exists()

    (folder / "gaps.csv").write_bytes(whole[folder / "gaps.csv"][:80])
    project.run("-j1")
    assert (folder / "gaps.csv").read_bytes() == whole[folder / "gaps.csv"]
    assert project.records() == records
    assert status().report

    with monkeypatch.context() as patch:
        patch.setattr("heomdpt.study.grid.code_digest", lambda: stamps.code_digest() + "later")
        assert (status().state, status().files) == ("unfinished", [])

    (folder / "figures/gaps.pdf").write_text("edited")
    project.configure(N=2)
    project.run("-j1")
    left = {path for path in folder.rglob("[!.]*.*") if path.suffix != ".log"}
    assert left - set(status().files) == {folder / "figures/mine.txt", folder / "figures/gaps.pdf"}
