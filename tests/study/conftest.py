import pytest
from study.project import Project


@pytest.fixture
def project(tmp_path, run, clean_env):
    project = Project(tmp_path, run, clean_env)
    project.configure()
    return project
