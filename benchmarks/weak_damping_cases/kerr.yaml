# A driven Kerr oscillator of N levels, with the loss g.
space: {a: {fock: N}}
hamiltonian: -dag(a)*a + 0.02*dag(a)^2*a^2 + 0.3*(a + dag(a))
lindblad: [sqrt(1.2*g)*a, sqrt(0.2*g)*dag(a)]
