results: results
studies:
  built_in:
    model: lmg
    g: [0.3, 0.4]
    N: 3
    k_max: [3, 4]
    sectors: [0, 1]
    count: 2
    compare: [second_order, embedding]
  from_file:
    model: qubit.yaml
    parameters: {drive: [0.2, 0.4]}
    g: 0.3
    N: 1
    k_max: 3
  from_python:
    model: qubit.py:model
    g: 0.3
    N: 1
    k_max: 2
  automatic:
    model: dicke_u1
    g_over_gc: 1.2
    N: 2
    k_max: auto
    tolerance: 1.0e-2
    sectors: [0, 1]
    count: 2
  automatic_defaults:
    model: lmg_field
    g: 0.5
    N: 2
