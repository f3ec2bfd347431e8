# A driven spin, off resonance, in a bath with memory. It tilts smoothly with g.
space:
  S: {spin: N/2}
hamiltonian: g*Sx + Sz
baths:
  - coupling: Sm
    exponents: [{G: 2/N, kappa: 4, omega: 1}]
observables: {Sz: Sz}
