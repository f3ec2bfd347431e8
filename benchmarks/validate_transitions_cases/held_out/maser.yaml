# A pumped spin in a detuned bath. It rotates between two polarized phases.
space:
  S: {spin: N/2}
hamiltonian: 2*Sz
baths:
  - coupling: Sm
    exponents: {G: 4/N, kappa: 2, omega: 0}
lindblad: [sqrt(g/N)*Sp]
observables: {Sz: Sz}
