# A Kerr cavity with three-photon drive. Its vacuum is always stable, and a jump breaks Z3.
space:
  a: {fock: 4*N + 18}
parameters: {U: 1}
hamiltonian: U/(2*N)*dag(a)^2*a^2 + g/(3*sqrt(N))*(a^3 + dag(a)^3)
lindblad: [a]
observables: {n: dag(a)*a}
