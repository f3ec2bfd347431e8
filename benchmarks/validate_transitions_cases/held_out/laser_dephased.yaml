# A laser whose phase diffuses at any size. It has a threshold, no order, and no classical limit.
space:
  a: {fock: N + 24}
hamiltonian: dag(a)*a
lindblad: [a, sqrt(g)*dag(a), a^2/sqrt(N), sqrt(0.3)*dag(a)*a]
observables: {n: dag(a)*a}
