# A driven Kerr cavity that leaks through a filter.
parameters: {detuning: 1, U: 0.5, kappa: 2, omega: 1}
space: {a: {fock: 14}}
hamiltonian: -detuning*dag(a)*a + U/2*dag(a)^2*a^2 + g*(a + dag(a))
baths:
  - coupling: a
    exponents: {G: 0.4*kappa, kappa: kappa, omega: omega}
lindblad: [0.5*a]
observables: {n: dag(a)*a}
