# A collective spin in a thermal Drude-Lorentz bath with cutoff 1 and reorganization energy g / N:
# the bath's own pole and its first Matsubara term.
space:
  S: {spin: N/2}
parameters: {T: 1}
hamiltonian: Sz
baths:
  - coupling: 2*Sx
    exponents:
      - {G: g/N*(cos(1/(2*T))/sin(1/(2*T)) - 1j), kappa: 1}
      - {G: g/N*8*pi*T^2/((2*pi*T)^2 - 1), kappa: 2*pi*T}
observables: {Sz: Sz}
