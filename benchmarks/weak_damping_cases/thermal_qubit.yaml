# A biased qubit, coupled with the strength g to a cold bath.
space: {S: {spin: 1/2}}
hamiltonian: Sz + 0.5*Sx
baths:
  - coupling: Sx
    drude: {reorganization: g, cutoff: 2, temperature: 0.3, terms: 4}
