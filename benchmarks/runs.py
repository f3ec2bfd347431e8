"""Each kind of measured process. A finished measurement is kept on disk and never repeated."""

import json
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from cases import COUNT, TOLERANCE, Case
from process import CORES, measure

import heomdpt
from heomdpt.data.atomic import write_atomically
from heomdpt.data.result import Result

Run = dict[str, Any]

SHIFT = 1e-4
"""Near 0, but not on the steady state's eigenvalue, where the factorization is singular."""

_HERE = Path(__file__).resolve().parent


def _summary(result: Result) -> Run:
    spectra = result.sectors.values()
    return {
        "g": result.inputs["g"],
        "status": result.status,
        "k_max": result.k_max,
        "closure": result.closure,
        "l_max": result.l_max,
        "method": "+".join(sorted({spectrum.method for spectrum in spectra})),
        "dimension": sum(spectrum.dimension for spectrum in spectra),
        "residual": max(float(spectrum.residuals.max(initial=0)) for spectrum in spectra),
        "eigenvalues": [[[z.real, z.imag] for z in spectrum.eigenvalues] for spectrum in spectra],
        "unstable": [[z.real, z.imag] for spectrum in spectra for z in spectrum.unstable],
        "timings": result.timings,
        "versions": result.versions,
    }


@dataclass
class Runs:
    path: Path
    cores: int
    timeout: float
    complex_petsc: str
    other: str | None = None
    """The ``heomdpt`` command of another version."""
    done: dict[str, Run] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.path.exists():
            self.done = json.loads(self.path.read_text())

    def forget(self, prefix: str) -> None:
        self.done = {key: run for key, run in self.done.items() if not key.startswith(prefix)}
        self._save()

    def _save(self) -> None:
        write_atomically(self.path, json.dumps(self.done, indent=1).encode())

    def _once(self, key: str, work: Callable[[Path], Run]) -> Run:
        if key not in self.done:
            print(f"{time.strftime('%X')} {key}: ", end="", file=sys.stderr, flush=True)
            with tempfile.TemporaryDirectory() as scratch:
                self.done[key] = run = work(Path(scratch))
            print(f"{run['seconds']:.1f} s, {run['peak_mb']:.0f} MB", file=sys.stderr)
            self._save()
        return self.done[key]

    def _timed(self, command: list[object], cores: int, cwd: Path | None = None) -> Run:
        usage = measure(command, CORES[:cores], self.timeout, cwd)
        return {"seconds": usage.seconds, "peak_mb": usage.peak_mb}

    def _script(self, name: str, *arguments: object, core: int = CORES[0]) -> Run:
        env = {"PYTHONPATH": self.complex_petsc} if name == "baseline.py" else {}
        usage = measure([sys.executable, _HERE / name, *arguments], [core], self.timeout, env=env)
        answer = json.loads(usage.output)
        return {"seconds": usage.seconds, "peak_mb": usage.peak_mb, "answer": answer}

    def _baseline(self, case: Case, core: int = CORES[0]) -> Run:
        point = case.model, case.N, case.g, case.k_max, *case.sectors
        return self._script("baseline.py", *point, COUNT, SHIFT, core=core)

    def point(self, case: Case, ranks: int = 1, program: str = "heomdpt") -> Run:
        def work(scratch: Path) -> Run:
            record = scratch / "point.h5"
            command = [
                *(["mpiexec", "--oversubscribe", "-n", ranks] if ranks > 1 else []),
                *(program, "solve", "--model", case.model, "-N", case.N, "--g", case.g),
                *("--k-max", case.k_max, "--count", COUNT, "--method", case.method),
                *(f"--sector={sector}" for sector in case.sectors),
                *(["--tolerance", TOLERANCE] if case.k_max == "auto" else []),
                *("--output", record),
            ]
            run = self._timed(command, ranks) | _summary(heomdpt.load(record))
            return run | {"ranks": ranks} | ({"case": asdict(case)} if name == "heomdpt" else {})

        name = "heomdpt" if program == "heomdpt" else "other"
        return self._once(f"{name} point {case.name} ranks={ranks}", work)

    def baseline(self, case: Case) -> Run:
        return self._once(f"baseline {case.name}", lambda _: self._baseline(case))

    def baseline_sweep(self, case: Case, couplings: list[float]) -> Run:
        def on_core(number: int) -> list[Run]:
            share = couplings[number :: self.cores]
            return [self._baseline(replace(case, g=g), CORES[number]) | {"g": g} for g in share]

        def work(_: Path) -> Run:
            start = time.perf_counter()
            with ThreadPoolExecutor(self.cores) as pool:
                points = [run for runs in pool.map(on_core, range(self.cores)) for run in runs]
            seconds, peak = time.perf_counter() - start, max(run["peak_mb"] for run in points)
            return {"seconds": seconds, "peak_mb": peak, "points": points}

        return self._once(f"baseline sweep {case.name} cores={self.cores}", work)

    def qutip(self, case: Case) -> Run:
        arguments = case.N, case.g, case.k_max, COUNT * len(case.sectors), SHIFT
        return self._once(f"qutip {case.name}", lambda _: self._script("with_qutip.py", *arguments))

    def build(self, case: Case) -> Run:
        point = case.model, case.N, case.g, case.k_max, *case.sectors
        return self._once(
            f"heomdpt build {case.name}", lambda _: self._script("assemble.py", *point)
        )

    def study(self, name: str, study: dict[str, Any], *options: str) -> Run:
        def work(scratch: Path) -> Run:
            configuration = {"results": "results", "studies": {"timed": study | {"count": COUNT}}}
            (scratch / "study.yaml").write_text(json.dumps(configuration))
            command: list[object] = ["heomdpt", "run", "study.yaml", f"-j{self.cores}", *options]
            run = self._timed(command, self.cores, scratch)
            records = (scratch / "results" / "records").rglob("*.h5")
            return run | {"points": [_summary(heomdpt.load(record)) for record in records]}

        return self._once(f"heomdpt study {name} cores={self.cores}", work)

    def warm_up(self) -> None:
        """Fill the disk cache and compile the kernel, which a user pays for only once."""
        point = ["--model", "lmg", "-N", 6, "--g", 0.3, "--k-max", 4, "--method", "polynomial"]
        for program in filter(None, ("heomdpt", self.other)):
            self._timed([program, "solve", *point], 1)
