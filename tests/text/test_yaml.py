import pytest

from heomdpt.errors import InputError
from heomdpt.text.yaml_file import load_yaml


def test_aliases_cannot_multiply(write):
    levels = [f"x{i + 1}: &x{i + 1} [{', '.join([f'*x{i}'] * 9)}]" for i in range(20)]
    with pytest.raises(InputError, match="past the limit of 200000 values"):
        load_yaml(write("\n".join(["x0: &x0 1", *levels])))


def test_yaml_values_mean_what_they_look_like(write):
    text = "a: &a {x: 1e-4, y: 010, z: no}\nb: {<<: *a, y: 2024-01-02}\nc: [1,2,3]\n10: True"
    assert load_yaml(write(text)).data == {
        "a": {"x": 1e-4, "y": 10, "z": "no"},
        "b": {"x": 1e-4, "y": "2024-01-02", "z": "no"},
        "c": [1, 2, 3],
        10: True,
    }


def test_a_large_file_is_read_and_checked_as_a_small_one_is(write):
    padding = "# é\n" * 10_000
    assert load_yaml(write(padding + "é: [(1.0,2), '1', 1d0]")).data == {"é": ["(1.0,2)", "1", 1]}
    for text, message in [
        ("g:\n  -1\n  -2", "line 10002: .* is ambiguous"),
        ("g: [1,05]", "line 10001, g: 1,05 is ambiguous"),
        ("g: [1", "not valid YAML"),
        ("g: " + "[" * 900_000, "past the limit|nesting depth"),
    ]:
        with pytest.raises(InputError, match=message):
            load_yaml(write(padding + text))
