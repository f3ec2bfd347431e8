"""Compiles ``kernel.c`` for this processor, once, where there is a compiler."""

import ctypes
import hashlib
import os
import platform
import shlex
import subprocess
import tempfile
from functools import cache
from pathlib import Path

_SOURCE = Path(__file__).with_name("kernel.c")
_DIGEST_BYTES = 32

SLOWDOWN = 4
"""How many times longer an iterative solve takes without the kernel."""
WITHOUT_KERNEL = (
    "the compiled kernel is not in use, so large points take about four times as long: "
    "provide a C compiler as cc or in CC, and do not set HEOMDPT_KERNEL=0"
)


@cache
def load_kernel() -> ctypes.CDLL | None:
    """The compiled kernel, or None if it is switched off or cannot be built."""
    if os.environ.get("HEOMDPT_KERNEL") == "0":
        return None
    source = _SOURCE.read_bytes() + _SOURCE.with_name("kernel_step.h").read_bytes()
    name = f"kernel-{hashlib.sha256(source + _processor()).hexdigest()[:16]}.so"
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "heomdpt"
        return _load(folder / name)
    except (OSError, RuntimeError, ValueError, subprocess.CalledProcessError):
        pass
    try:  # A compute node may see the home folder read-only.
        with tempfile.TemporaryDirectory() as scratch:
            return _load(Path(scratch) / name)
    except (OSError, ValueError, subprocess.CalledProcessError):
        return None


def _processor() -> bytes:
    """Nodes that share a home folder need not share an instruction set."""
    try:
        with Path("/proc/cpuinfo").open("rb") as lines:
            features = next((x for x in lines if x.startswith((b"flags", b"Features"))), b"")
    except OSError:
        features = b""
    return platform.machine().encode() + (features or platform.node().encode())


def _is_whole(library: Path) -> bool:
    """The loader maps a library unchecked, and one that is cut short ends the process."""
    content = library.read_bytes() if library.exists() else b""
    return hashlib.sha256(content[:-_DIGEST_BYTES]).digest() == content[-_DIGEST_BYTES:]


def _build(library: Path) -> None:
    """The digest goes at the end of the file, where the loader does not look."""
    library.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=library.parent) as scratch:
        partial = Path(scratch) / library.name
        compiler = shlex.split(os.environ.get("CC") or "cc")
        command = [*compiler, "-O3", "-shared", "-fPIC", str(_SOURCE), "-o", str(partial)]
        if subprocess.run([*command, "-march=native"], capture_output=True).returncode:
            subprocess.run(command, capture_output=True, check=True)
        content = partial.read_bytes()
        partial.write_bytes(content + hashlib.sha256(content).digest())
        partial.replace(library)


def _load(library: Path) -> ctypes.CDLL:
    if not _is_whole(library):
        _build(library)
    kernel = ctypes.CDLL(str(library))
    pointer, whole, real = ctypes.c_void_p, ctypes.c_int64, ctypes.c_double
    kernel.heom_pack.argtypes = [pointer, whole, whole, *[pointer] * 5]
    for name in ("double", "float"):
        getattr(kernel, f"heom_step_{name}").argtypes = [*[pointer] * 3, *[real] * 3]
        getattr(kernel, f"heom_steps_{name}").argtypes = [*[pointer] * 4, whole]
        for action in ("put", "get"):
            getattr(kernel, f"heom_{action}_{name}").argtypes = [whole, *[pointer] * 3]
    return kernel
