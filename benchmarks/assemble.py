"""Build the solver's matrix of one sector, and print the seconds and the entries as JSON.

assemble.py MODEL N G K_MAX SECTOR
"""

import json
import sys
import time
from pathlib import Path

from heomdpt.hierarchy.real_form import RealForm
from heomdpt.hierarchy.unknowns import plain_unknowns
from heomdpt.model.load.family import load_family


def main(name: str, N: str, g: str, k_max: str, sector: str) -> None:
    model = load_family(name, Path()).build(int(N), float(g), {})
    start = time.perf_counter()
    rows = RealForm(plain_unknowns(model, int(k_max), int(sector))).rows()
    print(json.dumps({"build": time.perf_counter() - start, "entries": int(rows.nnz)}))


if __name__ == "__main__":
    main(*sys.argv[1:])
