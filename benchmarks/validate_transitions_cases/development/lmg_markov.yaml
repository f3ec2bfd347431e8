# lmg without memory: <Sz>/(N/2) jumps from -1 to 0 at g = 1/2, breaking Z2.
space:
  S: {spin: N/2}
hamiltonian: g/(2*N)*(Sp**2 + Sm**2)
lindblad: [sqrt(1/N)*Sm]
observables: {Sz: Sz}
