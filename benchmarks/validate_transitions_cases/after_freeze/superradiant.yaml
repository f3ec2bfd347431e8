# A superradiant laser. Too little pumping leaves it dark, and so does too much.
space:
  S: {spins: N}
parameters: {C: 4}
hamiltonian: Sz
lindblad:
  - sqrt(C/N)*Sm
  - each: sqrt(g)*Sp
  - each: sqrt(0.4)*Sm
observables: {Sz: Sz}
