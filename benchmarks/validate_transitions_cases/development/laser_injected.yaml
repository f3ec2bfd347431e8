# A laser with a resonant injected field, which rounds its threshold.
space:
  a: {fock: 2*N + 18}
hamiltonian: 0.03*sqrt(N)*(a + dag(a))
lindblad: [a, sqrt(g)*dag(a), sqrt(1/(2*N))*a^2]
observables: {n: dag(a)*a}
