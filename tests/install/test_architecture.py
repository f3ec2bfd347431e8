"""The rules of docs/architecture.md, held against the source."""

import ast
import re
from collections import Counter
from pathlib import Path

import heomdpt
from heomdpt.model.builtin import MODELS

PACKAGE = Path(heomdpt.__file__).parent
PAGE = Path(__file__).parents[2] / "docs" / "architecture.md"
LAYERS = re.findall(r"^\| `(\w+)(?:/|\.py)` \|", PAGE.read_text(), re.MULTILINE)
TREES = {
    path.relative_to(PACKAGE).with_suffix("").parts: ast.parse(path.read_text())
    for path in PACKAGE.rglob("*.py")
    if path.parent != PACKAGE or not path.name.startswith("__")
}


def imported(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def test_the_page_lists_every_folder():
    assert sorted(LAYERS) == sorted({parts[0] for parts in TREES})


def test_a_folder_imports_only_from_those_above_it():
    upward = [
        ("/".join(parts), ".".join(name))
        for parts, tree in TREES.items()
        for name in imported(tree)
        if name[0] == "heomdpt" and name[1:] and name[1] not in LAYERS[: LAYERS.index(parts[0]) + 1]
    ]
    assert not upward


def test_only_linalg_imports_petsc_and_mpi():
    bindings = {"petsc4py", "slepc4py", "mpi4py"}
    users = {parts[0] for parts, tree in TREES.items() for x in imported(tree) if x[0] in bindings}
    assert users == {"linalg"}


def test_no_two_classes_share_a_name():
    nodes = (node for tree in TREES.values() for node in ast.walk(tree))
    names = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_only_the_papers_and_their_own_file_know_the_built_in_models():
    def texts(tree):
        docstrings = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
        constants = (node for node in ast.walk(tree) if isinstance(node, ast.Constant))
        return " ".join(str(node.value) for node in constants if id(node) not in docstrings)

    named = re.compile(rf"\b({'|'.join(MODELS)})\b")
    knowing = {parts for parts, tree in TREES.items() if named.search(texts(tree))}
    assert {parts for parts in knowing if parts[0] != "papers"} == {("model", "builtin")}
