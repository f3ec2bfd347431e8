# The gain of a micromaser, whose atoms turn by the angle g. It is no polynomial.
space:
  a: {fock: ceil(1.3*N) + 20}
hamiltonian: dag(a)*a
lindblad:
  - sqrt(N)*dag(a)*sin(g*sqrt((dag(a)*a + 1)/N))*exp(-log(dag(a)*a + 1)/2)
  - a
observables: {n: dag(a)*a}
