# A driven Kerr cavity beyond its cusp, which is at a detuning of sqrt(3)/2.
space:
  a: {fock: 3*N + 24}
parameters: {detuning: 2}
hamiltonian: -detuning*dag(a)*a + 1/(2*N)*dag(a)^2*a^2 + g*sqrt(N)*(a + dag(a))
lindblad: [a]
observables: {n: dag(a)*a}
