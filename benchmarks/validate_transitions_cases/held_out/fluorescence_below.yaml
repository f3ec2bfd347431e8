# Resonance fluorescence, driven to 96% of its threshold and tuned through resonance.
space:
  S: {spin: N/2}
hamiltonian: g*Sz + 0.48*Sx
lindblad: [Sm/sqrt(N)]
observables: {Sz: Sz}
