"""A user's program that touches every public name of release cf7a926, and prints what it found."""

import dataclasses
import json
import pickle
import sys
from pathlib import Path

import numpy as np

import heomdpt
from heomdpt import InputError, Model, Result, SolveError, Spectrum, build_model, load, save, solve

SZ, SM = np.diag([0.5, -0.5]), np.array([[0, 0], [1, 0]])
found = {}


def qubit(N, g, kappa=1.0):
    return build_model(
        [SZ, 0 * SZ],
        baths=[{"coupling": SM, "exponents": {"G": g, "kappa": kappa, "occupation": 0.3}}],
        lindblad=[0.2 * SZ],
        observables={"Sz": SZ},
        space={"S": {"spin": 0.5}},
        symmetry="auto",
    )


result = solve(
    "lmg",
    N=4,
    g=0.3,
    k_max=4,
    sectors=[0, 1],
    count=2,
    parameters={"kappa": 2},
    progress=lambda text: None,
    tolerance=1e-3,
    max_depth=9,
    max_memory_mb=2000,
    check_depth=True,
    method="dense",
    generator="heom",
)
save(result, Path(sys.argv[1], "point.h5"))
result = load(Path(sys.argv[1], "point.h5"))
spectrum = result.sectors[1]
assert isinstance(result, Result) and isinstance(spectrum, Spectrum)
assert isinstance(result.steady_state, np.ndarray) and isinstance(spectrum.modes, np.ndarray)
found["result"] = [
    *(result.k_max, result.gap().real, result.gap(sector=1).real, *result.symmetry),
    *(result.observables["Sz"], result.observable_errors["Sz"], *result.occupations.values()),
    *result.steady_state.diagonal().real,
    *(other.k_max for other in result.other_depths),
]
found["spectrum"] = [
    *(spectrum.dimension, spectrum.products, *spectrum.modes.shape),
    *(*spectrum.eigenvalues.real, *spectrum.errors, *spectrum.residuals),
    *(int(spectrum.artefact.sum()), len(spectrum.unstable), len(spectrum.unstable_residuals)),
]
found["words"] = [result.status, *result.flags, *result.warnings, result.notes[0], spectrum.method]
assert {"build", "solve", "total"} <= result.timings.keys()
assert result.versions["heomdpt"] == heomdpt.__version__
assert result.inputs["parameters"]["kappa"] == 2 and result.inputs["tolerance"] == 1e-3
assert "sector 1" in repr(result)

own = Spectrum(*(getattr(spectrum, field.name) for field in dataclasses.fields(Spectrum)[:10]))
copy = pickle.loads(pickle.dumps(Result(4, {1: own}, result.steady_state, {"Sz": 1.0})))
found["copies"] = [copy.gap(1).real, dataclasses.replace(copy, k_max=5).steady_state[0, 0].real]

model = pickle.loads(pickle.dumps(qubit(1, 0.1)))
assert isinstance(model, Model) and model.symmetry.group == "U(1)"
parts = model.hamiltonian, model.baths, model.lindblad, model.observables, model.symmetry
rebuilt = Model(*parts, model.top_levels, model.notes, model.warnings)
faster = dataclasses.replace(rebuilt, hamiltonian=2 * model.hamiltonian)
found["models"] = [
    *(model.dimension, model.baths[0].exponents[0].G, model.baths[1].coupling.nnz),
    *(solve(x, k_max=3, sectors=1).gap(1).imag for x in (model, rebuilt, faster)),
    solve(qubit, N=1, g=0.1, k_max=3, parameters={"kappa": 2}).observables["Sz"],
]
found["generators"] = [
    solve("dicke_u1", N=2, g=1, k_max=2, sectors="auto", generator=name).gap(1).real
    for name in ("heom", "embedding", "second_order", "fourth_order")
]
automatic = solve("dicke_u1", N=3, g=2, tolerance=1e-8)
found["automatic"] = [automatic.observables["Sz"], *automatic.steady_state.shape]

assert issubclass(InputError, ValueError) and issubclass(SolveError, RuntimeError)
try:
    solve("lmg", N=0, g=1)
except InputError:
    found["words"].append("refused")
print(json.dumps(found, indent=1))
