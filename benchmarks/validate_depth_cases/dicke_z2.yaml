# The Dicke model, whose cavity is a bath with a thermal occupation n.
parameters: {kappa: 3, omega: 3, n: 0.2}
space: {S: {spin: N/2}}
hamiltonian: Sz
baths:
  - coupling: Sx
    exponents:
      - {G: 4*g^2/N*(n + 1), kappa: kappa, omega: omega}
      - {G: 4*g^2/N*n, kappa: kappa, omega: -omega}
lindblad: [sqrt(0.5/N)*Sm]
observables: {Sz: Sz}
