# lmg_field without memory. Its steady state is the identity at every g.
space:
  S: {spin: N/2}
hamiltonian: g/(4*N)*(Sp**2 + Sm**2) + Sz/2
lindblad: [sqrt(1/(2*N))*Sx]
observables: {Sz: Sz}
