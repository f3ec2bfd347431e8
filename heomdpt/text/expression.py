"""The grammar of expressions and their arithmetic on numbers. Light: no NumPy.

sum     = product (("+" | "-") product)*
product = signed (("*" | "/") signed)*
signed  = ("+" | "-")* atom "†"* (("**" | "^") signed)?
atom    = number | name | function "(" sum ")" | "(" sum ")"
"""

import cmath
import math
import re
from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass
from typing import Any

from heomdpt.errors import InputError
from heomdpt.text.limits import MAX_EXPRESSION, MAX_NESTING
from heomdpt.text.numbers import BARE_EXPONENT, FULL_WIDTH, PAIR, UNSIGNED, literal, read_number
from heomdpt.text.spelling import suggestion

FUNCTIONS = ("sqrt", "exp", "sin", "cos", "log", "floor", "ceil", "dag")
CONSTANTS = {"pi": complex(math.pi), "π": complex(math.pi)}
ROUNDING = 1e-14
"""A result this much smaller than what it was summed from is zero."""

RANGE_HINT = "write a range as {start: 0.5, stop: 1.5, num: 11} in a study"

_TYPED = str.maketrans(dict.fromkeys("×·⋅", "*") | dict.fromkeys("‐‑‒–—−", "-")) | FULL_WIDTH
_RAISED = re.compile("(?:[²³⁻]|(?<=[0-9)])[⁰¹⁴-⁹])[⁰¹²³⁴-⁹]*")
_LOWERED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_TOKEN = re.compile(
    rf"(?P<number>(?P<size>{UNSIGNED})(?P<unit>[jJ]|im?\b)?)|(?P<name>[^\W\d]\w*)|(?P<mark>\*\*|\S)"
)
_HINTS = {
    ",": "write decimals with a point, as in 0.5",
    ".": "write dag(a) for an adjoint, and functions without a prefix",
    "@": "write * for a product of operators",
    "[": "use round brackets",
    ")": "it closes no bracket",
}


@dataclass(frozen=True)
class Node:
    """A parsed expression."""

    kind: str
    """``number``, ``name``, ``sum``, ``product``, ``power`` or a function's name."""
    text: str
    parts: tuple["Node", ...] = ()
    inverted: tuple[bool, ...] = ()
    """Which parts of a sum are subtracted, or of a product divided by."""

    def names(self) -> list[str]:
        """The symbols used, in order."""
        if self.kind == "name":
            return [self.text]
        return [name for part in self.parts for name in part.names()]

    def terms(self) -> list["Node"]:
        """The outermost summands."""
        return list(self.parts) if self.kind == "sum" else [self]


def parse(text: str, defined: Container[Any] = ()) -> Node:
    """The tree of an expression. A name that is ``defined`` is never read as part of a number."""
    if len(text) > MAX_EXPRESSION:
        raise InputError(f"the expression is longer than the limit of {MAX_EXPRESSION} characters")
    text = _RAISED.sub(lambda power: f"^{power[0].translate(_LOWERED)}", text.translate(_TYPED))
    parser = _Parser(_with_plain_numbers(" ".join(text.split()), defined), defined)
    node = parser.sum(0)
    if parser.peek():
        raise parser.unexpected()
    return node


def _with_plain_numbers(text: str, defined: Container[Any]) -> str:
    """Rewrite ``(1.5, 2.0)``, ``1.5 + 2 I`` and ``1//2`` where they stand alone or in brackets.

    Among other terms, ``I`` may mean the identity and ``//`` a division that rounds.
    """
    if re.fullmatch(rf"[-+]?{BARE_EXPONENT}", text):
        fortran = re.sub(r"(?<=\d)(?=[-+])", "e", text)
        raise InputError(f"{text} is ambiguous: write {fortran}, or ({text}) for a sum")

    def pair(match: re.Match[str]) -> str:
        may_be_decimal = re.fullmatch(r"\([-+]?\d+,\d+([eE][-+]?\d+)?\)", match[0])
        value = None if may_be_decimal else read_number(match[0])
        return match[0] if value is None else f"({value.real!r}{value.imag:+}j)"

    def alone(match: re.Match[str]) -> str:
        is_foreign = "//" in match[0] or ("I" in match[0] and "I" not in defined)
        value = read_number(match[0].strip()) if is_foreign else None
        return match[0] if value is None else f"{value.real!r}{value.imag:+}j"

    return re.sub(r"^[^()]+$|(?<=\()[^()]+(?=\))", alone, PAIR.sub(pair, text))


def constant(text: str) -> float | complex:
    """The value of a number as typed, such as ``1e-4``, ``2*pi``, ``1/2`` or ``1+2j``."""
    node = parse(text)
    value = Arithmetic().evaluate(node, CONSTANTS)
    if not value.imag and not text.strip().startswith("(") and _may_be_a_range(node):
        raise InputError(
            f"the dash is ambiguous: {RANGE_HINT}, or ({node.text[:60]}) for a difference"
        )
    return value if value.imag else value.real


def _may_be_a_range(node: Node) -> bool:
    """True for ``0.5-1.5``, ``3-1`` and ``0-2*pi``, but not for ``sqrt(2)-1``."""
    if node.kind != "sum" or len(node.parts) < 2 or not all(node.inverted[1:]):
        return False
    first, second = (Arithmetic().evaluate(part, CONSTANTS).real for part in node.parts[:2])
    return first < second or all(literal(part.text) is not None for part in node.parts)


class _Parser:
    def __init__(self, text: str, defined: Container[Any]) -> None:
        self.text, self.defined = text, defined
        self.tokens = list(_TOKEN.finditer(text))
        self.at = 0

    def peek(self) -> str:
        return self.tokens[self.at][0] if self.at < len(self.tokens) else ""

    def take(self, *marks: str) -> str:
        mark = self.peek()
        if mark not in marks:
            return ""
        self.at += 1
        return mark

    def since(self, first: int) -> str:
        return self.text[self.tokens[first].start() : self.tokens[self.at - 1].end()]

    def unexpected(self) -> InputError:
        if not self.peek():
            return InputError(
                f"the expression {self.text[-40:]!r} ends too soon: a value or a ) is missing"
            )
        token = self.tokens[self.at]
        hint = _HINTS.get(token[0], "")
        if token.lastgroup != "mark" or token[0] == "(":
            hint = "write 1j for the imaginary unit" if token[0] == "i" else "is a * missing?"
        near = self.text[max(0, token.start() - 25) : token.end() + 15]
        return InputError(f"unexpected {token[0][:40]!r} in {near!r}" + (hint and f": {hint}"))

    def sum(self, depth: int) -> Node:
        return self.chain("sum", "+", "-", self.product, depth)

    def product(self, depth: int) -> Node:
        return self.chain("product", "*", "/", self.signed, depth)

    def chain(
        self, kind: str, plain: str, inverse: str, part: Callable[[int], Node], depth: int
    ) -> Node:
        first, parts, inverted = self.at, [part(depth)], [False]
        while mark := self.take(plain, inverse):
            parts.append(part(depth))
            inverted.append(mark == inverse)
        if len(parts) == 1:
            return parts[0]
        return Node(kind, self.since(first), tuple(parts), tuple(inverted))

    def signed(self, depth: int) -> Node:
        if depth > MAX_NESTING:
            raise InputError(f"the expression is nested deeper than the limit of {MAX_NESTING}")
        first, negative, adjoint = self.at, False, False
        while sign := self.take("+", "-"):
            negative ^= sign == "-"
        start, node = self.at, self.atom(depth)
        while self.take("†"):
            adjoint = not adjoint
        if adjoint:
            node = Node("dag", self.since(start), (node,))
        if self.take("**", "^"):
            exponent = self.signed(depth + 1)
            node = Node("power", self.since(start), (node, exponent))
        return Node("sum", self.since(first), (node,), (True,)) if negative else node

    def atom(self, depth: int) -> Node:
        if self.take("("):
            return self.bracketed(depth)
        first, text = self.at, self.peek()
        kind = self.tokens[first].lastgroup if text else None
        if kind not in ("number", "name"):
            raise self.unexpected()
        self.at += 1
        if kind == "number":
            return self.number(self.tokens[first])
        if text == "im" and text not in self.defined:
            return Node("number", "1j")
        if not self.take("("):
            return Node(kind, text)
        if text not in FUNCTIONS:
            raise InputError(
                f"unknown function {text[:40]!r} (for a product write *): "
                f"{suggestion(text, FUNCTIONS)}"
            )
        argument = self.bracketed(depth)
        return Node(text, self.since(first), (argument,))

    def number(self, token: re.Match[str]) -> Node:
        """With its text as Python writes it."""
        text = token[0]
        letters = re.fullmatch(r"\d+(([dDqQf])\d*)[-+]?\d*|.*?(im?)", text)
        if name := next((x for x in letters.groups() if x in self.defined), "") if letters else "":
            raise InputError(f"{text} is ambiguous, as the file defines {name}: is a * missing?")
        if re.fullmatch(r"[-+.0-9eE]+[jJ]?", text):
            return Node("number", text)
        if (size := literal(token["size"])) is None:
            raise InputError(f"the number {text[:20]}... is too long")
        return Node("number", f"{size!r}{'j' if token['unit'] else ''}")

    def bracketed(self, depth: int) -> Node:
        node = self.sum(depth + 1)
        if not self.take(")"):
            raise self.unexpected()
        return node


def unknown_symbol(name: str, known: Mapping[str, Any] | list[str]) -> InputError:
    """The error for a name that stands for nothing."""
    if name.lower() in ("nan", "inf", "infinity"):
        return InputError(f"{name} is not a finite number")
    hint = "write 1j for the imaginary unit" if name in "ijI" else suggestion(name, known)
    return InputError(f"unknown symbol {name[:40]!r}: {hint}")


class Arithmetic:
    """Evaluates expressions of complex numbers. A subclass adds operators."""

    def evaluate(self, node: Node, symbols: Mapping[str, Any]) -> Any:
        """The value of ``node``, which is finite."""
        if node.kind == "name":
            if node.text not in symbols:
                raise unknown_symbol(node.text, symbols)
            return symbols[node.text]
        values = [self.evaluate(part, symbols) for part in node.parts]
        try:
            value = self.combine(node, values)
            if isinstance(value, complex) and not cmath.isfinite(value):
                raise OverflowError
        except ZeroDivisionError:
            raise InputError(f"{node.text[:80]} divides by zero") from None
        except (OverflowError, FloatingPointError):
            raise InputError(f"{node.text[:80]} is not finite") from None
        except ValueError as error:
            kind = type(error) if isinstance(error, InputError) else InputError
            raise kind(f"{node.text[:80]}: {error}") from None
        return value

    def combine(self, node: Node, values: list[Any]) -> Any:
        """The value of ``node`` from those of its parts."""
        if node.kind == "number":
            return complex(node.text)
        if node.kind == "power":
            return power(*values)
        if node.kind == "product":
            result = 1 + 0j
            for value, inverted in zip(values, node.inverted, strict=True):
                result = result / value if inverted else result * value
            return result
        if node.kind == "sum":
            signed = zip(values, node.inverted, strict=True)
            total = sum(-value if inverted else value for value, inverted in signed)
            return 0j if abs(total) < 1e-15 * max(map(abs, values)) else total
        return apply(node.kind, values[0])


def power(base: complex, exponent: complex) -> complex:
    """``base**exponent``, which is real for real arguments."""
    if base.imag or exponent.imag:
        return base**exponent
    if base.real < 0 and not exponent.real.is_integer():
        raise InputError(f"the base {base.real:g} is negative, and the power is not whole")
    return complex(base.real**exponent.real)


def apply(function: str, x: complex) -> complex:
    """One of `FUNCTIONS`. A root of a negative rate would pass for a positive one, so it fails."""
    if function == "dag":
        return x.conjugate()
    if function in ("floor", "ceil"):
        if x.imag:
            raise InputError(f"the argument {x:g} is not real")
        return complex(getattr(math, function)(round(x.real, 9)))
    if function == "sqrt" and not x.imag and x.real < 0:
        raise InputError(f"the argument {x.real:g} is negative")
    if function == "log" and not x.imag and x.real <= 0:
        raise InputError(f"the argument {x.real:g} is not above 0")
    value: complex = getattr(cmath, function)(x)
    if function in ("sqrt", "log"):
        return value
    # cos(pi/2) must be 0 exactly, or its term would break a symmetry.
    noise = 1e-15 * min(abs(x), 1e3) * (abs(value) if function == "exp" else 1)
    return complex(*(0 if abs(part) < noise else part for part in (value.real, value.imag)))
