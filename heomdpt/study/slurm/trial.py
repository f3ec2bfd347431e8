"""One point with a known answer, solved by a real job of a cluster profile."""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import yaml

from heomdpt.data import records
from heomdpt.data.result import Result
from heomdpt.errors import InputError, SolveError
from heomdpt.model.builtin import TRIAL_POINT
from heomdpt.study.bundle import find_profile
from heomdpt.study.scheduling.site import SITE_FILE, site_file
from heomdpt.study.scheduling.site_file import load_cluster


def solve_in_a_job(profile: str, ranks: int, options: Sequence[str]) -> Result:
    """Run a study of that one point. Its folder stays only if it fails, for the logs."""
    profile = find_profile(profile)
    if (site := site_file([profile])) is None:
        raise InputError(f"the profile {profile} has no {SITE_FILE}: `heomdpt init` writes one")
    load_cluster(site)
    # The nodes see the current folder, but not this machine's folder for temporary files.
    try:
        folder = Path(tempfile.mkdtemp(prefix="heomdpt-doctor-", dir=Path.cwd()))
    except OSError as error:
        raise InputError(f"the trial job needs a folder here: {error.strerror}") from None
    (folder / "config.yaml").write_text(yaml.safe_dump({"studies": {"trial": _study(ranks)}}))
    command = [sys.executable, "-P", "-m", "heomdpt", "run", "config.yaml", "--profile", profile]
    command += [*options, "--omit-from", "report"]
    status = subprocess.run(command, cwd=folder, stdout=sys.stderr, check=False).returncode
    found = list(folder.glob("results/records/**/*.h5"))
    if status or not found:
        raise SolveError(
            f"the trial job gave no result. Check launcher, modules, partition and account in "
            f"{site}; the logs are under {folder / '.snakemake'}"
        )
    result = records.load(found[0])
    shutil.rmtree(folder, ignore_errors=True)
    return result


def _study(ranks: int) -> dict[str, object]:
    words = dict(zip(TRIAL_POINT[::2], TRIAL_POINT[1::2], strict=True))
    study = {name.lstrip("-").replace("-", "_"): yaml.safe_load(v) for name, v in words.items()}
    study["sectors"] = study.pop("sector")
    return study | {"count": 1, "method": "polynomial", "ranks": ranks}
