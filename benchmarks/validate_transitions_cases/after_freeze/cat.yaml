# A warm cavity that gains and loses pairs, with rates in kHz.
space:
  a: {fock: ceil(1.5*N) + 20}
parameters: {kappa: 750, pairs: 500, warmth: 0.1, bias: 0}
hamiltonian: 1j*g/2*(dag(a)^2 - a^2) + 1j*bias*sqrt(N)*(dag(a) - a)
lindblad: [sqrt(kappa*(1 + warmth))*a, sqrt(kappa*warmth)*dag(a), sqrt(pairs/N)*a^2]
observables: {n: dag(a)*a}
