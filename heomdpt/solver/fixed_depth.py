"""Errors for a ``k_max`` that the user fixed, where two deeper hierarchies take hardly any time."""

from dataclasses import replace

from heomdpt.data.result import Result
from heomdpt.solver.shifts import Shifts
from heomdpt.solver.trials import has_depth, seconds_like
from heomdpt.solver.variants import OutOfReachError, Setting, Variants

_UNNOTICED = 0.15
"""The estimated seconds for each: both take less than the program does to start."""
_MAX_PRODUCTS = 10_000
"""A result that took more is harder than the estimate knows."""
_TAIL = 3
"""What is left after the last step, in such steps, if each is 3/4 of the one before."""


def check_fixed_depth(result: Result, setting: Setting, variants: Variants) -> None:
    """Fill in the errors that are not known. One step may be small by chance, so there are two."""
    job, model = variants.job, variants[setting].model
    is_open = job.request.k_max != "auto" and job.request.check_depth == "auto"
    if not (is_open and has_depth(model, job)) or result.flags or result.l_max is not None:
        return
    deeper = [replace(result, k_max=result.k_max + step) for step in (1, 2)]
    if sum(spectrum.products for spectrum in result.sectors.values()) > _MAX_PRODUCTS:
        return
    if any(seconds_like(like, model, job) > _UNNOTICED for like in deeper):
        return
    try:
        near, far = (variants.solved(setting, like) for like in deeper)
    except OutOfReachError:
        return
    if "unstable" not in near.flags + far.flags:
        first, both = Shifts.between(result, near), Shifts.between(result, far)
        first.times(2).joined(both.continued(first, _TAIL)).fill(result)
