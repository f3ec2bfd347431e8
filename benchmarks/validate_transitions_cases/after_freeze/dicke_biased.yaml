# The Dicke model in a tilted field, which rounds its transition off.
space:
  S: {spin: N/2}
hamiltonian: Sz + 0.3*Sx
baths:
  - coupling: Sx
    exponents: {G: 8*g^2/N, kappa: 2, omega: 2}
observables: {Sz: Sz}
