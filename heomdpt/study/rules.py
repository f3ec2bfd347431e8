"""What the Snakefile's rules call. Every cluster job imports this, so it stays light."""

import os
import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from heomdpt.errors import InputError
from heomdpt.study.bundle import BUNDLE, CONFIGURATION_VARIABLE, PACKAGE
from heomdpt.study.invocation import Invocation
from heomdpt.study.journal import RUNS

if TYPE_CHECKING:
    from heomdpt.study.run import Run


def start(invocation: Invocation) -> "Run | None":
    """Check the configuration and plan the run, or exit with 2. None inside a cluster job."""
    if not invocation.main:
        return None
    from heomdpt.study.config.configuration import load_configuration
    from heomdpt.study.run import Run
    from heomdpt.study.scheduling.setup import prepare_site

    Run.watcher.planning()
    try:
        path = _path(invocation.configfiles)
        configuration = load_configuration(path, invocation.config, Run.watcher.say)
        site = prepare_site(invocation, configuration, Run.watcher.say)
        return Run(configuration, site, invocation)
    except (InputError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)


def _path(configfiles: tuple[Path, ...]) -> Path:
    paths = list(configfiles)
    if CONFIGURATION_VARIABLE in os.environ:
        paths.append(Path(os.environ.pop(CONFIGURATION_VARIABLE)))
    if len(paths) > 1:
        raise InputError(f"{len(paths)} configuration files are given: run one at a time")
    return paths[0] if paths else BUNDLE / "config" / "config.yaml"


def python(invocation: Invocation) -> str:
    """The shell words that run one of the package's modules, whose name follows."""
    if not invocation.conda:
        return f"{shlex.quote(sys.executable)} -P -m"
    # The environment holds the dependencies. It must see this package, but not its neighbours.
    library = Path(RUNS, "library").absolute()
    if invocation.main:
        library.mkdir(parents=True, exist_ok=True)
        (library / PACKAGE.name).unlink(missing_ok=True)
        (library / PACKAGE.name).symlink_to(PACKAGE)
    return f"env PYTHONPATH={shlex.quote(str(library))} python -P -m"
