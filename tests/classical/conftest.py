import pytest
import yaml


@pytest.fixture
def written(tmp_path):
    """Saves a model file with these keys, and gives its path."""

    def write(space, hamiltonian, **keys):
        path = tmp_path / f"model{len(list(tmp_path.iterdir()))}.yaml"
        keys = {"space": space, "hamiltonian": hamiltonian, **keys}
        path.write_text(yaml.safe_dump(keys, sort_keys=False))
        return path

    return write
