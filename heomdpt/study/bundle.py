"""Where the Snakefile, the profiles and the default configuration are."""

from pathlib import Path

from heomdpt.errors import InputError
from heomdpt.study.invocation import profile_folder

PACKAGE = Path(__file__).resolve().parents[1]
BUNDLE = PACKAGE / "shipped" if (PACKAGE / "shipped").is_dir() else PACKAGE.parent
"""A copy inside the installed package, or else the checkout."""

CONFIGURATION_VARIABLE = "HEOMDPT_CONFIGURATION"
"""How ``heomdpt run`` names its file: Snakemake's own loader reads nothing but clean UTF-8."""


def find_configuration(path: Path | None) -> Path:
    """The file that a command was given, or else the current folder's."""
    if path is not None:
        if not path.is_file():
            raise InputError(f"{path}: there is no such file; `heomdpt init` writes an example")
        return path
    for default in (Path("config.yaml"), Path("config", "config.yaml")):
        if default.is_file():
            return default
    raise InputError("there is no config.yaml here: name a file, or write one with `heomdpt init`")


def find_profile(name: str) -> str:
    """``cluster`` is the shipped profile where the user has none of that name."""
    if Path(name).exists():
        return str(Path(name).absolute())
    return name if name != "cluster" or profile_folder(name) else str(BUNDLE / name)
