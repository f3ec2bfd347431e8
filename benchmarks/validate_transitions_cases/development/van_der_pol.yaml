# A driven van der Pol oscillator against its gain: a locked state gives way to a limit cycle.
space:
  a: {fock: 2*N + 16}
hamiltonian: dag(a)*a + 0.3*sqrt(N)*(a + dag(a))
lindblad: [a, sqrt(g)*dag(a), sqrt(1/N)*a^2]
observables: {n: dag(a)*a}
