"""The script that starts a SLURM for tests, where it must not."""

from study.project import CHECKOUT


def test_configured_slurm_is_left_alone(run, tmp_path):
    theirs, state = tmp_path / "slurm.conf", tmp_path / "state"
    theirs.write_text("ClusterName=theirs\n")
    env = {"SLURM_CONF": str(theirs), "HEOMDPT_SLURM_STATE": str(state)}
    started = run("bash", CHECKOUT / "scripts" / "slurm.sh", "start", env=env)
    assert started.returncode == 2
    assert "already configured" in started.stderr
    assert not state.exists()


def test_stop_leaves_a_folder_that_it_did_not_make(run, tmp_path):
    (tmp_path / "precious").touch()
    env = {"HEOMDPT_SLURM_STATE": str(tmp_path)}
    assert run("bash", CHECKOUT / "scripts" / "slurm.sh", "stop", env=env).returncode == 0
    assert (tmp_path / "precious").exists()
