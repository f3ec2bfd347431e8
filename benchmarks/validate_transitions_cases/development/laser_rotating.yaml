# A laser whose loss has memory. Above threshold its field rotates.
space:
  a: {fock: 2*N + 20}
parameters: {omega0: 1}
hamiltonian: omega0*dag(a)*a
baths:
  - coupling: a
    exponents: {G: 2, kappa: 4, omega: 0}
lindblad: [sqrt(g)*dag(a), sqrt(1/N)*a^2]
observables: {n: dag(a)*a}
