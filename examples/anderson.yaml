# An Anderson impurity between two leads. g is the bias. Each lead is one bath for each spin.
space: {up: fermion, down: fermion}
parameters:
  level: -0.4
  U: 1.5
  rate: 0.1
  T: 0.25
  n_up: dag(up)*up
  n_down: dag(down)*down
hamiltonian: level*(n_up + n_down) + U*n_up*n_down
baths:
  - {coupling: up, lead: &left {rate: rate, width: 2, temperature: T, chemical_potential: g/2}}
  - {coupling: down, lead: *left}
  - {coupling: up, lead: &right {rate: rate, width: 2, temperature: T, chemical_potential: -g/2}}
  - {coupling: down, lead: *right}
observables: {n: n_up + n_down, double: n_up*n_down}
