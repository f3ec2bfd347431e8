# A Kerr cavity with two-photon drive and loss. Its vacuum loses its stability at g = 1, breaking Z2.
space:
  a: {fock: 2*N + 16}
hamiltonian: 1/(2*N)*dag(a)**2*a**2 + g/4*(a**2 + dag(a)**2)
lindblad: [a, sqrt(1/(2*N))*a**2]
observables: {photons: dag(a)*a}
