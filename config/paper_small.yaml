# paper.yaml at sizes that take a minute, for the tests. Its verdicts say nothing about the paper.
results: results/paper_small
claims: debecker2024
studies:
  lmg_phases:
    model: lmg
    g: [0.27, 0.35, 0.42, 0.55]
    N: [24, 28]
    k_max: 5
    sectors: [0]
    count: 2
    phases: Sz

  lmg_field_phases:
    model: lmg_field
    g: [-5, -4, 5]
    N: [10, 14]
    k_max: 5
    sectors: [0, 1]
    count: 1
    phases: Sz

  dicke_sweep:
    model: dicke_u1
    g_over_gc: [0.6, 1, 1.49, 1.75]
    N: [8, 12]
    k_max: 4
    sectors: [0, 1, 2]
    count: 2
    compare: [second_order, fourth_order]

  dicke_scaling:
    model: dicke_u1
    g_over_gc: [0.6, 1.49]
    N: [8, 12]
    k_max: 4
    sectors: [0, 1, 2]
    count: 2
    compare: [second_order, fourth_order]

  dicke_shift_invert:
    model: dicke_u1
    g_over_gc: 1.49
    N: 12
    k_max: 4
    sectors: [1]
    count: 1
    method: shift_invert

  dicke_large:
    model: dicke_u1
    g_over_gc: 1.49
    N: [12, 16, 20]
    k_max: auto
    tolerance: 1.0e-3
    sectors: [1]
    count: 1
    compare: [fourth_order]

  lmg_convergence:
    model: lmg
    g: [0.2, 0.6]
    N: [4, 8]
    k_max: [3, 4, 5]
    sectors: [0, 1]
    count: 3

  dicke_convergence:
    model: dicke_u1
    g_over_gc: [0.5, 1.5]
    N: [4, 8]
    k_max: [2, 3, 4]
    sectors: [0, 1]
    count: 2

  lmg_embedding:
    model: lmg
    g: [0.2, 0.4]
    N: [2, 4]
    k_max: [1, 2, 3, 4, 5]
    tolerance: 1.0e-2
    sectors: [0]
    count: 1
    compare: [embedding]
    dimension_ratio: true
