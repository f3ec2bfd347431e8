#!/usr/bin/env bash
# Run pytest with the oldest Snakemake and SLURM plugin that pyproject.toml allows: `make test-oldest`.
set -euo pipefail
cd "$(dirname "$0")/.."

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
packages_of() { "$1/bin/python" -c 'import sysconfig; print(sysconfig.get_path("purelib"))'; }

# The new environment holds only what differs from .venv.
.venv/bin/python -m venv --without-pip "$work"
echo "import site; site.addsitedir(r'''$(packages_of .venv)''')" >"$(packages_of "$work")/rest.pth"
mapfile -t oldest < <(sed -n 's/^ *"\(snakemake[a-z-]*\)>=\([0-9.]*\),.*/\1==\2/p' pyproject.toml)
echo "==> ${oldest[*]}"
"$work/bin/python" -m pip install --quiet --disable-pip-version-check --no-warn-conflicts \
    --editable . "${oldest[@]}"
"$work/bin/python" -m pytest "$@"
