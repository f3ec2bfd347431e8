"""Studies for the analyses: made-up records with known answers, and real ones of small models."""

from functools import cache

import numpy as np

import heomdpt
from heomdpt.analysis.data import Outcome, StudyData
from heomdpt.data.point import Point
from heomdpt.data.request import Request
from heomdpt.data.result import Result, Spectrum
from heomdpt.model.load.matrices import build_model


def spectrum(eigenvalues, unstable=(), artefacts=()):
    count = len(eigenvalues)
    return Spectrum(
        dimension=100,
        eigenvalues=np.array(eigenvalues, complex),
        residuals=np.full(count, 1e-13 * np.abs(eigenvalues).max()),
        modes=np.zeros((0, 2, 2), complex),
        unstable=np.array(unstable, complex),
        unstable_residuals=np.full(len(unstable), 1e-13),
        errors=np.full(count, np.nan),
        artefact=np.isin(np.arange(count), artefacts),
        method="dense",
    )


def record(k_max, charged, Sz=None, **fields):
    """A result with these eigenvalues in sector 1."""
    sectors = {
        0: spectrum([0, -1]),
        1: charged if isinstance(charged, Spectrum) else spectrum(charged),
    }
    return Result(k_max, sectors, observables={} if Sz is None else {"Sz": Sz}, **fields)


def outcome(N, g, result, k_max=None, generator="heom", **parameters):
    request = Request(k_max or result.k_max, (0, 1), 2, generator=generator)
    return Outcome(Point(N, g, tuple(parameters.items()), request), result)


def study(outcomes, model="made_up", swept=None, build=None):
    build = build or (lambda point: thermal(point.N, point.g))
    return StudyData("study", model, list(outcomes), build, swept, lambda point: None, {})


def spin(N):
    m = N / 2 - np.arange(N + 1)
    Sp = np.diag(np.sqrt(N / 2 * (N / 2 + 1) - m[1:] * (m[1:] + 1)), 1)
    return np.diag(m), Sp, Sp.T


def laser(N, g, loss=1.0):
    """Gain g against linear and two-photon loss: U(1) breaks continuously at g = loss."""
    a = np.diag(np.sqrt(np.arange(1, N + 8 * int(N**0.5) + 8)), 1)
    channels = [loss**0.5 * a, g**0.5 * a.T, (0.5 / N) ** 0.5 * a @ a]
    return build_model(0 * a, lindblad=channels, observables={"n": a.T @ a})


def gain_loss(N, g):
    """<Sz>/(N/2) jumps from -1 to 1 at g = 1, and no symmetry breaks."""
    Sz, Sp, Sm = spin(N)
    return build_model(Sz, lindblad=[Sm / N**0.5, (g / N) ** 0.5 * Sp], observables={"Sz": Sz})


def thermal(N, g):
    """A spin at a temperature that rises with g, smoothly."""
    Sz, Sp, Sm = spin(N)
    channels = [((1 + g) / N) ** 0.5 * Sm, (g / N) ** 0.5 * Sp]
    return build_model(Sz, lindblad=channels, observables={"Sz": Sz})


def dephased(N, g):
    """lmg_field without memory: the gaps shrink with N, and the steady state is the identity."""
    Sz, Sp, Sm = spin(N)
    H = g / (4 * N) * (Sp @ Sp + Sm @ Sm) + Sz / 2
    return build_model(H, lindblad=[(Sp + Sm) / (8 * N) ** 0.5], observables={"Sz": Sz})


def reentrant(N, g):
    """A laser whose gain exceeds its loss from g = 1 to 3 only."""
    return laser(N, 2 ** (1 - (g - 2) ** 2))


@cache
def _solve(model, N, g, parameters):
    request = Request(0, (0, 1), 2)
    built = model(N, g, **dict(parameters))
    result = heomdpt.solve(built, k_max=0, sectors=request.sectors, count=request.count)
    return Outcome(Point(N, g, parameters, request), result)


def solved(model, sizes, couplings, **swept):
    """A real study of one of the models above; ``swept`` lists one parameter's values."""
    settings = [((name, value),) for name, values in swept.items() for value in values] or [()]
    return study(
        (
            _solve(model, N, round(float(g), 9), setting)
            for setting in settings
            for N in sizes
            for g in couplings
        ),
        model.__name__,
        next(iter(swept), None),
        lambda point: model(point.N, point.g, **dict(point.parameters)),
    )
