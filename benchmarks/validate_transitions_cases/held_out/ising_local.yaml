# The same magnet, with spins that decay one by one.
space:
  S: {spins: N}
hamiltonian: Sz - 2*g/N*Sx^2
lindblad:
  - each: Sm
observables: {Sz: Sz}
