"""Exact steady states of fermions without interaction, from their Green's functions."""

import numpy as np
from scipy.integrate import quad_vec
from scipy.special import expit


def green(w, h, leads):
    """The retarded function. A lead is its keys and ``v``, for the coupling ``sum_i v_i d_i``."""
    inverse = w * np.eye(len(h)) - np.asarray(h, complex)
    for lead, v in leads:
        center = lead.get("center", lead["chemical_potential"])
        shift = lead["rate"] * lead["width"] / 2 / (w - center + 1j * lead["width"])
        inverse -= shift * np.outer(np.conj(v), v)
    return np.linalg.inv(inverse)


def density(w, lead):
    center = lead.get("center", lead["chemical_potential"])
    return lead["rate"] / (1 + ((w - center) / lead["width"]) ** 2)


def filling(w, lead):
    x, T = lead["chemical_potential"] - w, lead["temperature"]
    return expit(x / T) if T else float(x > 0)


def steady_state(h, leads):
    """The occupation of each level, and the current from each lead."""

    def integrand(angle):
        w, vs = np.tan(angle), np.array([v for _, v in leads])
        reached = green(w, h, leads) @ vs.conj().T
        rates, f = (np.array([x(w, lead) for lead, _ in leads]) for x in (density, filling))
        transmission = np.outer(rates, rates) * abs(vs @ reached) ** 2
        currents = (transmission * (f[:, None] - f)).sum(axis=1)
        return np.append(abs(reached) ** 2 @ (rates * f), currents) * (1 + w * w) / (2 * np.pi)

    points = np.arctan([*np.linalg.eigvalsh(h), *(x["chemical_potential"] for x, _ in leads)])
    values = quad_vec(integrand, -np.pi / 2, np.pi / 2, points=points, epsabs=1e-12)[0]
    return values[: len(h)], values[len(h) :]
