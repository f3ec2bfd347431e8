import os
from pathlib import Path

import pytest
from slurm.cluster_project import ClusterProject


@pytest.fixture
def project(tmp_path, run, clean_env):
    started = Path(os.environ.get("SLURM_CONF", "/")).parent / "made-by-slurm.sh"
    assert started.exists(), "these tests submit only to the SLURM that scripts/slurm.sh starts"
    folder = tmp_path / "my project é"
    folder.mkdir()
    project = ClusterProject(folder, run, clean_env)
    project.call("heomdpt", "init")
    project.configure()
    yield project
    if jobs := project.jobs():
        project.call("scancel", "--quiet", *(job.id for job in jobs))
