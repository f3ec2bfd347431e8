# Schlögl's reaction as a mode. Its constant source is no polynomial, so it has no classical limit.
space:
  a: {fock: 4*N + 20}
parameters: {source: 0.06}
hamiltonian: dag(a)*a
lindblad:
  - sqrt(source*N)*dag(a)*exp(-log(dag(a)*a + 1)/2)
  - sqrt(g/N)*dag(a)*sqrt(dag(a)*a)
  - a
  - dag(a)*a^2/N
observables: {n: dag(a)*a}
