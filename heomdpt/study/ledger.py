"""Which files the records of a Python model were made from. Light: every job imports this.

A model may open a file at one point only, so its records cannot be named after its files in
advance. A run takes a *version*, which stands for the fingerprint in its records' names, and each
job adds what the model has read to that version's ledger before it saves a record. A later run
takes a version whose entries all still hold, or else a new one.
"""

import json
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from heomdpt.data.atomic import write_atomically
from heomdpt.errors import InputError
from heomdpt.model.load.watch import Sighting
from heomdpt.study.config.definition import Study, digest
from heomdpt.study.store import FOLDER

if TYPE_CHECKING:
    from heomdpt.model.load.family import Family


class Ledger:
    """The sightings of one version. Each addition is a file, since nodes cannot share one."""

    def __init__(self, folder: Path, planned: Iterable[Sighting] = ()) -> None:
        self.folder = folder
        self.planned = frozenset(planned)
        """What the model read when the run was planned."""
        self._noted: set[Sighting] = set()
        self._read: set[str] = set()

    def noted(self) -> set[Sighting]:
        """All that is on the disk."""
        for path in self.folder.glob("*.json"):
            if path.name not in self._read:
                self._read.add(path.name)
                try:
                    self._noted |= {Sighting(*entry) for entry in json.loads(path.read_bytes())}
                except (OSError, ValueError, TypeError):
                    self._noted.add(Sighting("exists", path.name, "damaged"))  # It never holds.
        return self._noted

    def guarded(self, family: "Family") -> "Family":
        """The model, made to refuse a file with another content than the rest of the run saw."""
        assert family.watch
        known = self.planned | self.noted()
        family.watch.expected = {one.path: one.state for one in known if one.kind == "file"}
        family.watch.check()
        return family

    def note(self, family: "Family") -> None:
        """Add what is planned and what the model has read. A record is saved only after this."""
        assert family.watch
        seen = self.planned | family.watch.seen
        if seen <= self._noted or not (new := sorted(seen - self.noted())):
            return
        self.guarded(family)
        write_atomically(self.folder / f"{digest(new)}.json", json.dumps(new).encode())
        self._noted.update(new)


def with_version(study: Study, family: "Family", results: Path, earlier: Iterable[Study]) -> Study:
    """The study with the version that its model's files call for now. Nothing is written.

    ``family`` has been called at the study's first point. ``earlier`` are the studies above it.
    """
    if not (watch := family.watch):
        return study
    source, records = study.source, results / FOLDER
    shelf = records / ".opened" / digest([source.name, watch.script, source.swept])
    # In another place the same code may find other files.
    place = Sighting("place", watch.folder, str(Path.cwd()))
    seen = watch.seen | {place}
    ledgers = {path.name: Ledger(path) for path in sorted(shelf.glob("*"))}
    taken = {
        other.source.fingerprint
        for other in earlier
        if other.source.ledger and place not in other.source.ledger.planned
    }

    def under(version: str, planned: set[Sighting]) -> Study:
        ledger = Ledger(shelf / version, planned)
        return replace(study, source=replace(source, fingerprint=version, ledger=ledger))

    def surveyed(version: str) -> set[Sighting]:
        return _survey(under(version, seen), records)

    for version, ledger in ledgers.items():
        noted = ledger.noted()
        holds = all(one.kind == "place" or watch.look(*one[:2]) == one for one in noted)
        if (
            noted
            and holds
            and version not in taken
            and (seen <= noted or surveyed(version) <= noted)
        ):
            return under(version, seen)

    # Records may exist without a ledger, as those of the first release do. They stay in use if
    # their name covers the content of all that their points read.
    version, covered = family.fingerprint, {one.state for one in watch.named}
    while True:
        is_free = version not in ledgers and version not in taken
        seen |= surveyed(version) if is_free else set()
        contents = {one.state for one in seen if one.kind == "file"}
        if is_free and contents <= covered:
            return under(version, seen)
        version, covered = digest([version, sorted(seen - {place})]), covered | contents


def _survey(study: Study, records: Path) -> set[Sighting]:
    """What the model reads at the points that have a record. It is called at each of them."""
    from heomdpt.model.load.family import load_family

    if not records.is_dir():
        return set()
    solved = [task.point for task in study.tasks if (records / task.record).exists()]
    if not solved:
        return set()
    source = study.source
    family = load_family(source.reference, source.base_dir, swept=source.swept)
    for N, g, parameters in dict.fromkeys((p.N, p.g, p.parameters) for p in solved):
        with suppress(InputError):  # The file that it misses is a sighting too.
            family.traits(N, g, dict(parameters))
    return family.watch.seen if family.watch else set()
