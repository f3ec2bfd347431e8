# The Rabi model, with N as the ratio of its frequencies. The spin stays small.
space:
  a: {fock: N + 20}
  S: {spin: 1/2}
parameters: {kappa: 0.5}
hamiltonian: dag(a)*a + N*Sz + g*sqrt(N)*(a + dag(a))*Sx
lindblad: [sqrt(2*kappa)*a, sqrt(0.5)*Sm]
observables: {n: dag(a)*a, Sz: Sz}
