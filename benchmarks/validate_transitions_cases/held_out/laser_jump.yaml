# A laser whose gain grows with its intensity. It switches on with a jump.
space:
  a: {fock: 2*N + 14}
hamiltonian: dag(a)*a
lindblad: [a, sqrt(0.4)*dag(a), sqrt(g)/N*dag(a)^2*a, dag(a)^2*a^3/N^2]
observables: {n: dag(a)*a}
