# A parametric oscillator, pumped to 92% of its threshold and tuned through resonance.
space:
  a: {fock: ceil(N/2) + 22}
hamiltonian: -g*dag(a)*a + dag(a)^2*a^2/(2*N) + 0.23*(a^2 + dag(a)^2)
lindblad: [a]
observables: {n: dag(a)*a}
