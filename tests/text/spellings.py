"""How other languages write a number. Each spelling keeps all 17 digits."""


def _split(x):
    mantissa, power = f"{x:.16e}".split("e")
    return mantissa, int(power)


REALS = {
    "python": repr,
    "savetxt": lambda x: f"{x:.18e}",
    "c": lambda x: f"{x:.17G}",
    "signed": lambda x: f"{x:+.17g}",
    "fortran": lambda x: f"{x:.16E}".replace("E", "D"),
    "fortran_kind": lambda x: f"{x:.16e}_dp",
    "fortran_wide": lambda x: "{}E{:+04d}".format(*_split(x)),
    "mathematica": lambda x: "{}*^{}".format(*_split(x)),
    "mathematica_precision": lambda x: "{}`20.*^{}".format(*_split(x)),
    "julia_single": lambda x: "{}f{}".format(*_split(x)),
}


def _sum(pattern):
    def write(z, real):
        return pattern.format(real(z.real), "-+"[z.imag >= 0], real(abs(z.imag)).lstrip("+"))

    return write


def _pair(pattern):
    return lambda z, real: pattern.format(real(z.real), real(z.imag))


COMPLEXES = {
    "python": _sum("({}{}{}j)"),
    "matlab": _sum("{}{}{}i"),
    "julia": _sum("{} {} {}im"),
    "mathematica": _sum("{} {} {}*I"),
    "mathematica_output": _sum("{} {} {} I"),
    "mathematica_full": _pair("Complex[{}, {}]"),
    "fortran": _pair("(  {}  , {} )"),
    "julia_call": _pair("ComplexF64({}, {})"),
}
