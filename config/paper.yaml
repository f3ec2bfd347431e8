# Every numerical figure of Debecker, Martin and Damanet, Phys. Rev. A 110, 042201 (2024).
#   snakemake -j2 --configfile config/paper.yaml
# Start reading at results/paper/claims.html. The claims find the studies by their names.
results: results/paper
claims: debecker2024
studies:
  lmg_phases:                        # Fig. 3
    model: lmg
    g: [0.24, 0.27, 0.29, 0.31, 0.32, 0.325, 0.33, 0.335, 0.34, 0.345, 0.35, 0.36, 0.37, 0.39, 0.42]
    N: [30, 50]
    k_max: [9, 10]
    sectors: [0]
    count: 2
    phases: Sz

  lmg_field_phases:                  # Fig. 4
    model: lmg_field
    g: [-2.5, -2, -1.75, -1.5, -1.25, -1, 1.5, 1.75, 2, 2.25, 2.5, 2.75, 3]
    N: [40, 50]
    k_max: 9
    sectors: [0, 1]
    count: 1
    phases: Sz

  dicke_sweep:                       # Fig. 5 a to c
    model: dicke_u1
    g_over_gc: [0.4, 0.6, 0.8, 0.9, 1, 1.1, 1.2, 1.35, 1.49, 1.75, 2]
    N: [10, 20, 30, 40, 50, 60]
    k_max: {10: 7, 20: 7, 30: 7, 40: 7, 50: 7, 60: 8}
    sectors: [0, 1, 2]
    count: 2
    compare: [second_order, fourth_order]

  dicke_scaling:                     # Fig. 5 d and the inset of b
    model: dicke_u1
    g_over_gc: [0.6, 1.49]
    N: [10, 20, 30, 40, 50, 60, 70, 80, 90, 100]
    k_max: {10: 7, 20: 7, 30: 7, 40: 7, 50: 7, 60: 8, 70: 8, 80: 8, 90: 8, 100: 9}
    sectors: [0, 1, 2]
    count: 2
    compare: [second_order, fourth_order]

  dicke_shift_invert:                # Two of those points by another eigensolver
    model: dicke_u1
    g_over_gc: 1.49
    N: [50, 100]
    k_max: {50: 7, 100: 9}
    sectors: [1]
    count: 1
    method: shift_invert

  dicke_large:                       # The paper's sizes and on to N = 1000, at converged depth
    model: dicke_u1
    g_over_gc: [0.6, 1.49]
    N: [10, 20, 30, 50, 70, 100, 140, 200, 300, 500, 700, 1000]
    k_max: auto
    tolerance: 1.0e-5
    sectors: [1]
    count: 1
    compare: [fourth_order]

  lmg_convergence:                   # Fig. 6
    model: lmg
    g: {start: 0.1, stop: 0.8, num: 8}
    N: [10, 20]
    k_max: [2, 3, 4, 5, 6, 7, 8]
    sectors: [0, 1]
    count: 3

  dicke_convergence:                 # Fig. 7
    model: dicke_u1
    g_over_gc: {start: 0.25, stop: 2, num: 8}
    N: [10, 20]
    k_max: [2, 3, 4, 5, 6, 7, 8]
    sectors: [0, 1]
    count: 2

  lmg_embedding:                     # Figs. 1 and 8
    model: lmg
    g: [0.2, 0.3, 0.4, 0.5, 0.7]
    N: [10, 20, 30]
    k_max:                           # Each is also a cutoff N_c
      10: [2, 3, 4, 5, 6, 7, 8, 9]
      20: [2, 3, 4, 5, 6, 7, 8, 9, 10, 11]
      30: [3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14]
    tolerance: 1.0e-4
    sectors: [0]
    count: 1
    compare: [embedding]
    dimension_ratio: true
