# lmg_decay with a field that spoils its symmetry: a crossover that mimics the transition.
space:
  S: {spin: N/2}
hamiltonian: g/(2*N)*(Sp**2 + Sm**2) + Sz + Sx/10
lindblad: [sqrt(1/N)*Sm]
observables: {Sz: Sz}
