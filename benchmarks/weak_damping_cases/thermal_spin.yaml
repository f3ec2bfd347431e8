# A tilted, anharmonic spin, coupled with the strength g to a thermal bath.
space: {S: {spin: N/2}}
hamiltonian: Sz + 0.4*Sx + 0.5/N*Sz^2
baths:
  - coupling: Sx
    drude: {reorganization: g/N, cutoff: 1, temperature: 1, terms: 2}
