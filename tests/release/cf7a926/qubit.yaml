space: {S: {spin: N/2}}
parameters: {drive: 0.2}
hamiltonian: Sz + drive*Sx
baths:
  - coupling: Sm
    exponents: {G: g^2, kappa: 1, omega: 1}
lindblad: [sqrt(0.1)*Sz]
observables: {Sz: Sz, lowering: Sm}
