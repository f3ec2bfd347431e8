"""Every number on which a verdict or a status turns, each with its reason.

Most are powers of N. Theory gives such a power one value in each regime, and its threshold lies
between two of those values, with room for the corrections of sizes near 10.
"""

# What a search needs.

MIN_SIZES = 3
"""Two sizes give one crossing, and it takes two crossings to see one drift."""
MIN_COUPLINGS = 5
"""A cubic spline and one more point, to judge it by."""
ROUNDING = 1e-8
"""The relative accuracy that is assumed of a steady state, beside its truncation error."""
CONSTANT = 1e-5
"""A mean that changes by less than this share of the operator's size is constant: far above
rounding, and far below any change of phase."""
BLURRED = 3e-3
"""From this relative truncation error on, it rivals the differences between neighbouring sizes."""
EXTENSIVE = 0.3
"""An operator grows with N if its size does so faster than this power: 0 and 1/2 are usual."""

# Crossings.

SIGNIFICANT = 3.0
"""A crossing counts if the curves part by this many times their noise on both sides."""
SHARPENING = {"fluctuation": 0.25, "mean": 0.7, "weight": 0.5}
"""How fast a crossing must steepen to start a candidate. Fluctuations do so as N**(1/2) at a
mean-field transition and means and weights as N at a jump, while a mere 1/N correction flattens."""
SLOWEST_DRIFT = 0.4
"""A crossing drifts at least as this power of 1/N: a critical region shrinks as N**(-1/2)."""
UNSEEN_DRIFT = 1 / 3
"""A crossing can stand still, at a turning point between two corrections, and then move again.
It is taken to have this share of its width over √N to go: corrections to scaling fall as
N**(-1/2), and the share covers the tricritical point of the validation."""
SLOWEST_CORRECTION = 1 / 3
"""The power in place of that 1/2 once a crossing has turned round: that of a tricritical point."""
CONTRAST = 4.0
"""A step narrower than the grid is this much steeper than the cells beside it. A square root,
the steepest continuous onset, reaches 2.4."""
STEEP_CONTRAST = 10.0
"""With this contrast, a gap that falls as 1/N suffices to call the step a jump."""
LEAST_JUMP = 0.05
"""As a share of the probe's range. Smaller steps come from truncations that change along g."""
RESOLVED = 0.05
"""The grid resolves a slope if splines of two degrees agree on it to this share."""

# A gap falls as N**-z: z is 0 in a gapped phase, 1/3 to 2/3 at a critical point, 1 where
# closed orbits or a phase diffuse, and grows without end where two states exchange weight.

FLAT = 0.2
"""Below it no gap closes at all, and a crossing is not worth a remark."""
OPEN = 0.3
"""Below it a gap is open."""
CRITICAL = 0.4
"""From it on a gap may be critical. At small N, z lies above its value at infinite N."""
CLOSED = 0.6
"""Above it, deep in a phase, a gap closes."""
DIFFUSIVE = 0.7
"""Above it a gap falls faster than at any of the usual critical points."""
SLOWING = 0.85
"""Above it at g_c, sector 0 is too slow to vouch for a continuous transition."""
EXPONENTIAL = 1.25
"""Above it a gap falls faster than diffusion can make it: there is a barrier to cross."""

# The steepest slope and the fluctuation N Var(m) grow as N at a jump, and as N**0 to N**(1/3)
# at the usual continuous transitions.

CONTINUOUS = 0.6
"""Below it both grow too slowly for a jump."""
JUMP = 0.7
"""Above it they grow as at a jump, or as in a phase that is spread over macroscopic orbits."""

# The quanta in a charged mode or spin grow as N where the symmetry is broken, as N**(1/2) at the
# transition, and not at all in the symmetric phase.

DISORDERED = 0.35
"""Below it the symmetry holds."""
ORDERED = 0.75
"""Above it there is order. A near miss of a transition stays below the critical 1/2 to 2/3."""
STEADY_FREQUENCY = 0.15
"""An imaginary part that falls more slowly than this power is a frequency that stays."""

# The limit against the finite sizes.

LARGE = 10
"""A study of one size gets the limit from this N on. Below it the two have little in common."""
LIMIT_ACCURACY = 1e-6
"""The relative error that is given to a value of the limit, unless it states a larger one."""
NO_WIDTH = 1e-4
"""A stretch of g below this share of the sweep is a point, as where two poles swap stability."""
AGREEMENT = 3.0
"""Two sources disagree if they are more than this many errors apart."""
DISTINCT = 0.02
"""Observables tell two attractors apart if they differ by this share of their range."""
SETTLED = 0.3
"""The steady state belongs to an attractor if a rival's weight is below this and not rising."""
LASTING = 0.5
"""It does so too if the log of the rival's odds falls with N, at a slope of which this share is
left at infinite N. A slope that is all prefactor, as at g_c, leaves nothing."""
NEGLIGIBLE = 0.02
"""A weight, or a share of a quantity's range, that a 1/N correction alone can account for."""
CONTRADICTED = 1 / 3
"""The finite sizes refute the limit if they leave it at this share of the couplings. At fewer,
they are turning round near a transition."""
FEWEST_CONTRADICTED = 3
"""And at no fewer than these: on a coarse grid, two couplings lie beside one transition."""

# Limits at infinite N.

CLEARLY_BETTER = 3.0
"""The factor by which one law's misfit must undercut the other's."""
UNSEEN_WAY = 1 / 3
"""An extrapolation is doubtful by at least this share of its length: twice that covers the step
from a power of 1 to one of 2/3, and most series that level off just past the largest size."""
EXACT_LINE = 10.0
"""But by no more than this many times the last move of the line in 1/N, which is 0 if exact."""
BENDING = 3.0
"""A slope against 1/N that has just changed will do so again: by twice as much in all, if the next
term is 1/N², and by more if it is a lower power."""
MOST_BEND = 1.5
"""But by no more than this share of itself, which lets the series turn round."""
CRITICAL_REGION = 0.25
"""Within this share of a crossing's width from g_c, the largest size is still critical, and no
fit can foresee how it leaves that behaviour."""
SLOPE_CHANGE = (0.4, 2.0)
"""The ratio of successive slopes against 1/N tends to 1. Powers down to N**-3 stay within
these bounds at steps of 1.5 in N; a series that is turning round, or has just done so, does not."""
CONVERGED = 0.05
"""A series needs no law if its error is under this share of its values."""
GROWING = 0.3
"""A series has no limit if it grows faster than this power of N, and ever faster against log N.
The slowest growth that is usual, at a critical point, is N**(1/3)."""
STEADY_POWER = 0.98
"""A local exponent is steady if it keeps this share from one pair of sizes to the next."""
LEFT_OPEN = 0.1
"""A gap stays open only if this share of it is left at infinite N."""
LEFT_CLOSED = {True: 0.5, False: 0.2}
"""A gap closes if at most this share of it can be left, by whether its exponent is steady."""
VAGUE_EXPONENT = 1 / 6
"""The usual exponents 1/3, 1/2 and 2/3 lie this far apart, so a larger error says nothing."""
