# A laser with a Kerr shift, above its threshold throughout.
space:
  a: {fock: ceil(1.5*N) + 22}
hamiltonian: dag(a)^2*a^2/(4*N)
lindblad: [a, sqrt(g)*dag(a), a^2/sqrt(N)]
observables: {n: dag(a)*a}
