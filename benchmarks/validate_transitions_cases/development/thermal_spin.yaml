# A spin whose loss always exceeds its gain by the same amount.
space:
  S: {spin: N/2}
hamiltonian: Sz
lindblad: [sqrt((1 + g)/N)*Sm, sqrt(g/N)*Sp]
observables: {Sz: Sz}
