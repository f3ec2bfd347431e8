"""Every example in a docstring of the package runs as it stands."""

import doctest
import inspect
import re
from dataclasses import fields
from importlib import import_module
from pathlib import Path

import pytest

import heomdpt
from heomdpt.data.request import Request

PACKAGE = Path(heomdpt.__file__).parent
MODULES = sorted(
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    for path in PACKAGE.rglob("*.py")
    if b">>> " in path.read_bytes()
)


@pytest.mark.parametrize("name", MODULES)
def test_examples(name):
    failed, attempted = doctest.testmod(import_module(name))
    assert attempted
    assert not failed


@pytest.mark.parametrize("name", heomdpt.__all__)
def test_a_public_name_has_an_example_and_explains_each_argument(name):
    public = getattr(heomdpt, name)
    assert ">>> " in public.__doc__
    arguments = set(inspect.signature(public).parameters) if inspect.isfunction(public) else set()
    if name == "solve":
        arguments |= {field.name for field in fields(Request)}
    assert arguments <= set(re.findall(r"^ +\**(\w+): ", public.__doc__, re.MULTILINE))
