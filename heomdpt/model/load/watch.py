"""What a user's code reads from the disk while it runs. Light: no NumPy.

Python reports each file that it opens and each folder that it lists to an audit hook (PEP 578),
which covers NumPy, SciPy and pandas. ``os.stat`` and h5py report nothing, so they are wrapped while
the code runs. Where other compiled code or another program may read, all data files nearby count.
"""

import hashlib
import os
import sys
import sysconfig
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, lru_cache, wraps
from importlib.util import source_from_cache
from itertools import islice
from pathlib import Path
from types import FrameType
from typing import Any, NamedTuple

from heomdpt.errors import InputError

ABSENT = "absent"
DATA_SUFFIXES = "csv|tsv|txt|dat|npy|npz|h5|hdf5|mat|json|yaml|yml|toml|pkl|qu|xlsx|py"
_NEARBY_SUFFIXES = {*DATA_SUFFIXES.split("|"), "nc", "parquet", "fits", "bin", "in", "nml", "jl"}
_NEARBY_SUFFIXES -= {"py", "yaml", "yml"}  # Other models, and the configuration.
_MAX_NEARBY = 5000
_UNSEEN_READERS = ("netCDF4", "tables", "pyarrow.parquet", "polars", "fitsio", "juliacall", "cffi")
_UNSEEN_EVENTS = ("subprocess.Popen", "os.system", "os.posix_spawn", "os.fork", "ctypes.dlopen")
_PACKAGE = f"{Path(__file__).parents[2]}/"
_stat = os.stat


class Sighting(NamedTuple):
    """One fact on the disk that a model may depend on."""

    kind: str
    """``file`` and ``nearby`` for a content, ``exists`` or ``listing``."""
    path: str
    """Relative to the model's folder, so that it holds for a project that has moved."""
    state: str


class Watch:
    """The sightings of one Python file's code so far."""

    def __init__(self, script: Path, named: list[Path]) -> None:
        self.folder = os.path.realpath(script.absolute().parent)
        self.script = self.look("file", script.name)
        self.seen = {self.script}
        self.named = {self.look("nearby", os.path.relpath(path, self.folder)) for path in named}
        """The files that the source names, whether or not it opens them."""
        self.expected: dict[str, str] = {}
        """The contents that other processes of the same run have seen."""
        self._own: set[str] = set()
        self._is_blind = False
        self._strangers = {thread.ident for thread in threading.enumerate()}
        self._busy = threading.local()

    def look(self, kind: str, path: str) -> Sighting:
        """The present state of a path."""
        full = Path(os.path.normpath(Path(self.folder, path)))
        state = ABSENT
        with suppress(OSError, ValueError):
            status = _stat(full)
            if kind == "listing":
                names = sorted(entry.name for entry in full.iterdir() if _is_input(entry))
                state = hashlib.sha256(os.fsencode("/".join(names))).hexdigest()
            elif kind == "exists" or not full.is_file():
                state = "present"
            elif status.st_size > 1e6:
                state = _large_digest(full, status.st_ino, status.st_size, status.st_ctime_ns)
            else:
                state = file_digest(full)
        return Sighting(kind, path, state)

    def check(self) -> None:
        """Refuse to mix two contents of one file in a run."""
        for kind, path, state in self.seen if self.expected else ():
            if kind == "file" and self.expected.setdefault(path, state) != state:
                raise InputError(f"the model's file {path} was edited during the run: run again")

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Note what this thread reads, and any thread that it starts."""
        from h5py import h5f, h5o

        _install_hook()
        self._strangers.discard(threading.get_ident())
        with ExitStack() as stack:
            stack.enter_context(_reporting(os, "stat", "stat"))
            stack.enter_context(_reporting(h5f, "open", "h5.open"))
            stack.enter_context(_reporting(h5f, "create", "h5.create"))
            stack.enter_context(_reporting(h5o, "open", "h5.member"))
            _ACTIVE.append(self)
            stack.callback(_ACTIVE.remove, self)
            yield
        if any(name in sys.modules for name in _UNSEEN_READERS):
            self._take_nearby()
        self.check()

    def hear(self, event: str, arguments: tuple[Any, ...]) -> None:
        """Take in one event. It never fails, since that would fail the user's call."""
        if threading.get_ident() in self._strangers or getattr(self._busy, "now", False):
            return
        self._busy.now = True
        try:
            with suppress(OSError, ValueError, TypeError, KeyError, IndexError):
                self._sort(event, arguments)
        finally:
            self._busy.now = False

    def _sort(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open":
            path, _, flags = arguments
            if flags & (os.O_TRUNC | os.O_EXCL) or (flags & os.O_CREAT and not _exists(path)):
                self._disown(path)
            elif not flags & os.O_WRONLY:
                self._note("file", path)
        elif event in ("h5.open", "sqlite3.connect"):
            self._note("file", arguments[0])
        elif event == "h5.member":
            self._follow_link(*arguments[:2])
        elif event == "stat":
            self._note("exists", arguments[0])
        elif event in ("os.listdir", "os.scandir"):
            if "importlib" not in next(_callers()).f_code.co_filename:
                self._note("listing", arguments[0] or ".")
        elif event == "h5.create" or (event == "os.mkdir" and not _exists(arguments[0])):
            self._disown(arguments[0])
        elif event == "os.rename":
            self._disown(arguments[1])
        elif event == "import" and arguments[1] and not _is_installed(arguments[1]):
            self._note("file", arguments[1])  # The user's own compiled module.
            self._take_nearby()
        elif event in _UNSEEN_EVENTS and _is_users_call(_PACKAGE):
            if event == "ctypes.dlopen" and arguments[0]:
                self._note("file", arguments[0])
            self._take_nearby()

    def _follow_link(self, group: Any, name: bytes) -> None:
        """A member of an HDF5 file may be stored in another file."""
        from h5py import h5d, h5f, h5o

        member = h5o.open(group, name)
        if h5f.get_name(member) != h5f.get_name(group):
            self._note("file", h5f.get_name(member))
        if isinstance(member, h5d.DatasetID):
            layout = member.get_create_plist()
            if layout.get_layout() == h5d.VIRTUAL or layout.get_external_count():
                self._take_nearby()

    def _note(self, kind: str, path: Any) -> None:
        full = _absolute(path)
        if _is_installed(full) or not _is_users_call():
            return
        if full.endswith(".pyc") and "__pycache__" in full:
            full = source_from_cache(full)
        key = os.path.relpath(full, self.folder)
        if self._own.isdisjoint([key, *map(str, Path(key).parents)]):
            self.seen.add(self.look(kind, key))

    def _disown(self, path: Any) -> None:
        """What the code writes itself is no input."""
        key = os.path.relpath(_absolute(path), self.folder)
        self._own.add(key)
        self.seen -= {sighting for sighting in self.seen if sighting.path == key}

    def _take_nearby(self) -> None:
        if not self._is_blind:
            self._is_blind = True
            files = islice(_files_below(Path(self.folder)), _MAX_NEARBY)
            keys = {
                os.path.relpath(x, self.folder) for x in files if x.suffix[1:] in _NEARBY_SUFFIXES
            }
            self.seen |= self.named | {self.look("nearby", key) for key in keys - self._own}


_ACTIVE: list[Watch] = []
_EVENTS = {"open", "import", "sqlite3.connect", *_UNSEEN_EVENTS}
_EVENTS |= {"os.listdir", "os.scandir", "os.mkdir", "os.rename"}


@cache
def _install_hook() -> None:
    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if _ACTIVE and event in _EVENTS:
            _ACTIVE[-1].hear(event, arguments)

    sys.addaudithook(hook)


@contextmanager
def _reporting(module: Any, name: str, event: str) -> Iterator[None]:
    original: Callable[..., Any] = getattr(module, name)

    @wraps(original)
    def reporting(*arguments: Any, **options: Any) -> Any:
        if _ACTIVE:
            _ACTIVE[-1].hear(event, arguments)
        return original(*arguments, **options)

    setattr(module, name, reporting)
    try:
        yield
    finally:
        setattr(module, name, original)


def _callers() -> Iterator[FrameType]:
    frame: FrameType | None = sys._getframe()
    while frame:
        if frame.f_code.co_filename != __file__:
            yield frame
        frame = frame.f_back


def _is_users_call(*not_through: str) -> bool:
    """False for what a library does for itself while it is imported."""
    for frame in _callers():
        file = frame.f_code.co_filename
        if not file.startswith("<") and not _is_installed(file):
            break
        imported = frame.f_back is not None and "importlib" in frame.f_back.f_code.co_filename
        if file.startswith(not_through) or (imported and frame.f_code.co_name == "<module>"):
            return False
    return True


def _is_installed(path: str) -> bool:
    return "/site-packages/" in path or "/dist-packages/" in path or path.startswith(_system())


@cache
def _system() -> tuple[str, ...]:
    return (_PACKAGE, f"{sysconfig.get_path('stdlib')}/", "/proc/", "/sys/", "/etc/")


def _absolute(path: Any) -> str:
    """Links are kept, as they may be pointed elsewhere, unless ``..`` follows one."""
    full = Path(os.fsdecode(path)).absolute()
    return os.path.realpath(full) if ".." in full.parts else str(full)


def _exists(path: Any) -> bool:
    return os.path.lexists(os.fsdecode(path))


def _is_input(entry: Path) -> bool:
    """False for what a run itself leaves in a folder."""
    if entry.name.startswith(".") or entry.name == "__pycache__":
        return False
    try:
        names = {name for name in os.listdir(entry) if not name.startswith(".")}  # noqa: PTH208
    except OSError:
        return True
    return "records" not in names and bool(names - {"logs"})


def _files_below(folder: Path) -> Iterator[Path]:
    for place, folders, files in os.walk(folder):
        folders[:] = sorted(name for name in folders if _is_input(Path(place, name)))
        yield from (Path(place, name) for name in sorted(files))


def file_digest(path: Path) -> str:
    """The SHA-256 of a file."""
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


@lru_cache(maxsize=1024)
def _large_digest(path: Path, *version: int) -> str:
    return file_digest(path)
