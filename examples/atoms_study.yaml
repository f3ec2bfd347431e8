# Dephasing alone destroys the superradiant transition, and a little decay restores it
# (Kirton and Keeling, Phys. Rev. Lett. 118, 123602 (2017)).
results: results
studies:
  dephasing: &atoms
    model: atoms.yaml
    parameters: {decay: 0, dephasing: 0.4}
    g: {start: 0.4, stop: 0.9, step: 0.1}
    N: [6, 8, 12, 16]
    tolerance: 3e-3
    count: 2
  dephasing_and_decay:
    <<: *atoms
    parameters: {decay: 0.1, dephasing: 0.4}
