"""The displaced hierarchy: moments of each bath mode about the place where the system drives it.

In an ordered phase a mode's amplitude is of order sqrt(N), so moments about 0 need a depth that
grows with N. But the mode follows its source, and moments about that stay of order 1. With
``X_s = -D_s Lambda_s / w_s`` and ``T = exp(X_last) ... exp(X_first)``, the generator becomes
``T A T^-1``, and only then is it cut at ``k_max``. Each factor of ``T`` acts by

    D_t -> D_t
    U_s -> U_s + Lambda_s / w_s
    B   -> sum_r (-D_s / w_s)^r / r!  ad(Lambda_s)^r B      for a superoperator B of the system,

and the driving term ``D_s Lambda_s`` cancels. ``T`` is triangular in depth with 1 on its diagonal,
so the system's state, the charges and the limit of infinite depth are unchanged.
"""

from collections.abc import Callable, Iterator

from heomdpt.errors import InputError
from heomdpt.hierarchy.equations import Equations, OneSided, Product, sources
from heomdpt.hierarchy.indices import Monomial, Slot
from heomdpt.liouville.algebras import NamedOperators
from heomdpt.model.terms import collected

MAX_PRODUCTS = 50_000


class TooManyTermsError(InputError):
    """The transformed equations are too long to write out."""


def displaced(
    equations: Equations, slots: list[Slot], operators: NamedOperators, k_max: int
) -> Equations:
    """``T equations T^-1``, without the products that vanish within this depth."""

    def has_room(D: tuple[int, ...]) -> bool:
        return sum(slots[t].cost for t in D) <= k_max

    for s, slot in enumerate(slots):
        for shift in sources(slot, operators, slot.response):  # Left and right factors commute.
            terms = list(_series(equations, s, shift, operators, has_room))
            equations = collected([*terms, *_shifted(terms, s, shift, operators)])
            if len(equations) > MAX_PRODUCTS:
                raise TooManyTermsError(
                    f"the displaced hierarchy has over {MAX_PRODUCTS} terms at k_max {k_max}: "
                    "lower k_max, or use closure none"
                )
    return equations


def _series(
    equations: Equations,
    s: int,
    shift: OneSided,
    operators: NamedOperators,
    has_room: Callable[[tuple[int, ...]], bool],
) -> Iterator[tuple[Product, complex]]:
    """The rule for B. Each order has one more D, so the series ends at ``k_max`` at the latest."""
    order = 0
    while equations:
        yield from equations.items()
        order += 1
        following = []
        for (monomial, left, right), c in equations.items():
            if has_room((*monomial.D, s)):
                deeper = Monomial(tuple(sorted((*monomial.D, s))), monomial.U)
                for x, a in shift.operator.items():
                    both = (x, left) if shift.from_left else (right, x)
                    for y, b in operators.commutator(*both).items():
                        pair = (y, right) if shift.from_left else (left, y)
                        following.append(((deeper, *pair), -c * a * b / order))
        equations = collected(following)


def _shifted(
    terms: list[tuple[Product, complex]], s: int, shift: OneSided, operators: NamedOperators
) -> Iterator[tuple[Product, complex]]:
    """What the rule for U adds. U stands rightmost, so its shift acts on rho before B does."""
    for (monomial, left, right), c in terms:
        if s in monomial.U:
            rest = Monomial(monomial.D, tuple(t for t in monomial.U if t != s))
            for x, a in shift.operator.items():
                both = (left, x) if shift.from_left else (x, right)
                for y, b in operators.product(*both).items():
                    pair = (y, right) if shift.from_left else (left, y)
                    yield (rest, *pair), c * a * b
