# The same at zero detuning, in a bath with memory: the tricritical point, where n ~ sqrt(g - g_c).
space:
  a: {fock: 2*N + 14}
parameters: {U: 1}
hamiltonian: U/(2*N)*dag(a)^2*a^2 + g/2*(a^2 + dag(a)^2)
baths:
  - coupling: a
    exponents: {G: 2.5, kappa: 5}
observables: {n: dag(a)*a}
