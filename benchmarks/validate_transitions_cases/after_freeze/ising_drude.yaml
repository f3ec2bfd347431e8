# An Ising magnet with infinite range in a warm Drude bath, which adds to its coupling.
space:
  S: {spin: N/2}
hamiltonian: Sz - 2*g/N*Sx^2
baths:
  - coupling: Sx
    drude: {reorganization: 0.3/N, cutoff: 2, temperature: 1, terms: 1}
observables: {Sz: Sz}
