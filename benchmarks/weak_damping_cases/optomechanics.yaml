# A driven cavity that pushes a thermal oscillator of N levels, with the coupling g.
space:
  a: {fock: 6}
  b: {fock: N}
parameters: {detuning: 0.43, drive: 0.1, kappa: 0.3, gamma: 0.0015, n: 1.0}
hamiltonian: detuning*dag(a)*a + dag(b)*b + g*(b + dag(b))*dag(a)*a + drive*(a + dag(a))
lindblad: [sqrt(kappa)*a, sqrt(gamma*(n + 1))*b, sqrt(gamma*n)*dag(b)]
