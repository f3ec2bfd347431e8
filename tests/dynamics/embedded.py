"""A spin with one damped mode as a Lindblad equation in QuTiP: an independent exact solution."""

import numpy as np
import qutip


class Embedded:
    """``dicke.yaml`` below, whose mode has so many levels."""

    TEXT = """
        space: {S: {spin: N/2}}
        hamiltonian: Sz + 0.3*g*(Sp^2 + Sm^2)
        baths:
          - coupling: Sm
            exponents: {G: g^2, kappa: 1.5, omega: 0.7}
        lindblad: [sqrt(0.1)*Sz]
    """

    def __init__(self, N, levels=9):
        self.N, self.levels = N, levels
        self.Sx, self.Sy, self.Sz, self.Sm = (
            qutip.tensor(qutip.jmat(N / 2, x), qutip.qeye(levels)) for x in "xyz-"
        )
        a = qutip.tensor(qutip.qeye(N + 1), qutip.destroy(levels))
        Sm, Sp = self.Sm, self.Sm.dag()
        self.fixed = self.Sz + 0.7 * a.dag() * a
        self.driven = 0.3 * (Sp**2 + Sm**2) + a.dag() * Sm + Sp * a
        self.channels = [np.sqrt(3) * a, np.sqrt(0.1) * self.Sz]

    def at_rest(self, state):
        return qutip.tensor(state, qutip.basis(self.levels, 0))

    def steady(self, g):
        return qutip.steadystate(self.fixed + g * self.driven, self.channels)

    def expect(self, g, state, times, operators):
        H = [self.fixed, [self.driven, g]] if callable(g) else self.fixed + g * self.driven
        options = {"atol": 1e-12, "rtol": 1e-10, "nsteps": 10**6}
        return qutip.mesolve(
            H, state, times, self.channels, e_ops=operators, options=options
        ).expect

    def emission(self, g, A, frequencies):
        rho, L = self.steady(g), qutip.liouvillian(self.fixed + g * self.driven, self.channels)
        x = qutip.operator_to_vector((A - qutip.expect(A, rho)) * rho).full().ravel()
        row, L = qutip.operator_to_vector(A).full().ravel().conj(), L.full()
        one = np.eye(len(L))
        return [2 * (row @ np.linalg.solve(1j * w * one - L, x)).real for w in frequencies]


def assert_covered(values, errors, expected, slack=2e-8):
    assert (abs(values - np.asarray(expected)) <= errors + slack).all()
