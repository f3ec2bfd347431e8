# A pumped spin that exchanges quanta with a lossy one. It flips over at once.
space:
  A: {spin: N/2}
  B: {spin: N/2}
hamiltonian: g/N*(Ap*Bm + Am*Bp)
lindblad: [sqrt(1/N)*Ap, sqrt(2/N)*Bm]
observables: {Az: Az, Bz: Bz}
