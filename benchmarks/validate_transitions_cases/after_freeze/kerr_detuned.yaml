# A driven Kerr cavity that also loses pairs, swept in its detuning.
space:
  a: {fock: 3*N + 14}
hamiltonian: -g*dag(a)*a + dag(a)^2*a^2/(2*N) + 0.9*sqrt(N)*(a + dag(a))
lindblad: [a, sqrt(0.1/N)*a^2]
observables: {n: dag(a)*a}
