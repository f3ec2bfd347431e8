# Collective gain against loss: <Sz>/(N/2) jumps from -1 to 1 at g = 1.
space:
  S: {spin: N/2}
hamiltonian: Sz
lindblad: [sqrt(1/N)*Sm, sqrt(g/N)*Sp]
observables: {Sz: Sz}
