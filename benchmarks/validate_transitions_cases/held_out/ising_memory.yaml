# An Ising magnet with infinite range, whose collective decay has memory.
space:
  S: {spin: N/2}
hamiltonian: Sz - 2*g/N*Sx^2
baths:
  - coupling: Sm
    exponents: {G: 1.5/N, kappa: 3, omega: 1}
observables: {Sz: Sz}
