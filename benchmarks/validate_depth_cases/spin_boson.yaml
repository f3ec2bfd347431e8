# A collective spin in a thermal Drude-Lorentz bath of reorganization energy g / N.
space:
  S: {spin: N/2}
parameters: {T: 1}
hamiltonian: Sz
baths:
  - coupling: 2*Sx
    drude: {reorganization: g/N, cutoff: 1, temperature: T, terms: 1}
observables: {Sz: Sz}
