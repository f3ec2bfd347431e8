"""A user's Python file: running it, and the files that its source names."""

import ast
import glob
import hashlib
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import invalidate_caches
from pathlib import Path
from types import ModuleType

from heomdpt.model.load.watch import DATA_SUFFIXES
from heomdpt.text.files import announce_guess, read_bytes, read_guessing

_DATA = re.compile(rf"[^\n\0]{{0,250}}\.({DATA_SUFFIXES})", re.I)
_WRITES = re.compile(r"q?save(txt|z|z_compressed|fig|mat|_npz)?|write_(text|bytes)|to_csv|touch")


@contextmanager
def importing_from(folder: Path) -> Iterator[None]:
    """Let modules beside the file be imported, and forget them, so that none is ever stale."""
    name, before, setting = str(folder.absolute()), set(sys.modules), sys.dont_write_bytecode
    sys.path.insert(0, name)
    sys.dont_write_bytecode = True
    try:
        yield
    finally:
        sys.dont_write_bytecode = setting
        with suppress(ValueError):
            sys.path.remove(name)
        for module in sys.modules.keys() - before:
            package, file = module.split(".")[0], getattr(sys.modules[module], "__file__", None)
            if package != "heomdpt" and str(file).startswith(str(Path(name, package))):
                del sys.modules[module]


def run_script(path: Path) -> ModuleType:
    """The module of this file, run afresh."""
    location = str(path.absolute())
    module = ModuleType(f"heomdpt_model_{hashlib.sha256(os.fsencode(location)).hexdigest()[:12]}")
    module.__file__ = location
    sys.modules[module.__name__] = module
    invalidate_caches()
    exec(compile(_source(path), location, "exec"), vars(module))
    return module


def _source(path: Path) -> bytes | str:
    """The bytes if Python can read them, so that a declared encoding holds, or else the text."""
    content = read_bytes(path)
    try:
        ast.parse(content)
    except (SyntaxError, ValueError):
        text, guessed = read_guessing(path)
        for number in guessed:
            if not (code := text.split("\n")[number - 1].split("#")[0].strip()).isascii():
                announce_guess(code, f"{path}, line {number}")
        return text
    return content


def named_files(path: Path) -> list[Path]:
    """The file, the modules beside it that it imports, and the files that they name.

    The first release named its records after these. `Watch` says what a model really reads.
    """
    files, root = [path.absolute()], path.absolute().parent
    read_bytes(path)
    for file in files:
        if file.suffix.lower() != ".py":
            continue
        with suppress(SyntaxError, ValueError, RecursionError):
            for node in _reading(ast.parse(_source(file))):
                for candidate in _candidates(node, file.parent, root):
                    if os.path.isfile(candidate) and candidate.resolve() not in files:  # noqa: PTH113
                        files.append(candidate.resolve())
    return files


def _candidates(node: ast.AST, folder: Path, root: Path) -> Iterator[Path]:
    if isinstance(node, ast.Import | ast.ImportFrom):
        level, prefix = getattr(node, "level", 0), getattr(node, "module", None) or ""
        for alias in node.names:
            place = folder.joinpath(*[".."] * (level - 1)) if level else root
            for part in filter(None, f"{prefix}.{alias.name}".split(".")):
                place /= part
                yield from (place.with_name(f"{part}.py"), place / "__init__.py")
    elif _DATA.fullmatch(pattern := _pattern(node)):
        for base in (folder, Path.cwd()):
            yield from (base / name for name in glob.glob(pattern, root_dir=base))  # noqa: PTH207


def _reading(node: ast.AST) -> Iterator[ast.AST]:
    """All nodes but the main block and the calls that write, whose files are no input."""
    if isinstance(node, ast.If) and ast.unparse(node.test) == "__name__ == '__main__'":
        return
    if isinstance(node, ast.Call):
        name = getattr(node.func, "attr", getattr(node.func, "id", ""))
        modes = {_pattern(argument) for argument in node.args} if name == "open" else set()
        if _WRITES.fullmatch(name) or modes & {"w", "a", "wb", "ab"}:
            return
    yield node
    for child in ast.iter_child_nodes(node):
        yield from _reading(child)


def _pattern(node: ast.AST) -> str:
    """The paths that a string, an f-string or ``folder / "data" / "x.csv"`` can stand for."""
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        return glob.escape(node.value)
    if isinstance(node, ast.JoinedStr):
        return "".join(_pattern(part) or "*" for part in node.values)
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Div):
        return "/".join(filter(None, [_pattern(node.left), _pattern(node.right)]))
    return ""
