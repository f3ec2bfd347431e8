# The default study: the transition of the U(1) Dicke model, whose exact g_c is sqrt(5) = 2.236.
results: results
studies:
  dicke:
    model: dicke_u1                               # or a model file, relative to this file
    parameters: {omega0: 1, kappa: 5, omega: 5}
    g_over_gc: {start: 0.7, stop: 1.4, num: 8}    # or g: [1.5, 2, 2.5]
    N: [16, 32, 64, 128, 500]
    k_max: auto                                   # or fixed depths, such as [7, 8]
    tolerance: 0.001
    sectors: [0, 1]
    count: 2                                      # eigenvalues a sector
