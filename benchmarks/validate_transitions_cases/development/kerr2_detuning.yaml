# A Kerr cavity with two-photon drive, against its detuning: a continuous transition, then a jump.
space:
  a: {fock: 4*N + 16}
parameters: {G2: 0.8, U: 1}
hamiltonian: -g*dag(a)*a + U/(2*N)*dag(a)^2*a^2 + G2/2*(a^2 + dag(a)^2)
lindblad: [a]
observables: {n: dag(a)*a}
