# The Dicke model with atoms that decay and dephase one by one. The cavity is the bath.
space:
  S: {spins: N}
parameters: {decay: 0.2, dephasing: 0.1}
hamiltonian: Sz
baths:
  - coupling: Sx
    exponents: {G: 4*g^2/N, kappa: 1, omega: 1}
lindblad:
  - each: sqrt(decay)*Sm
  - each: sqrt(dephasing)*Sz
