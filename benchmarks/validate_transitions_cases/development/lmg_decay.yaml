# Mean field: the fully polarized state loses its stability at g = sqrt(5)/2, breaking Z2.
space:
  S: {spin: N/2}
hamiltonian: g/(2*N)*(Sp**2 + Sm**2) + Sz
lindblad: [sqrt(1/N)*Sm]
observables: {Sz: Sz}
