# An anisotropic Dicke model just short of superradiance: its gap dips near g = 1.9, and stays open.
space:
  S: {spin: N/2}
parameters: {omega0: 1, kappa: 2.2, omega: 2, r: 0.4}
hamiltonian: omega0*Sz
baths:
  - coupling: Sm + r*Sp
    exponents: {G: g^2/N, kappa: kappa, omega: omega}
observables: {Sz: Sz}
