# A spin at a temperature that grows with N. It has no classical limit.
space:
  S: {spin: N/2}
hamiltonian: Sz
lindblad: [sqrt(g + 1/N)*Sm, sqrt(g)*Sp]
observables: {Sz: Sz}
