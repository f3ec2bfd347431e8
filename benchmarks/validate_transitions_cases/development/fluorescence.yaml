# Cooperative resonance fluorescence: <Sz>/(N/2) = -sqrt(1 - g^2) up to g = 1, then 0.
space:
  S: {spin: N/2}
hamiltonian: g*Sx
lindblad: [sqrt(2/N)*Sm]
observables: {Sz: Sz}
