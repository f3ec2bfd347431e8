# A laser that saturates by the loss of three photons, so that n ~ sqrt(g - g_c).
space:
  a: {fock: N + 20}
hamiltonian: dag(a)*a
lindblad: [a, sqrt(g)*dag(a), a^3/N]
observables: {n: dag(a)*a}
