# These studies were drafted while the method was being written, and first run once it was frozen.
studies:
  ising_memory:
    model: ising_memory.yaml
    g: {start: 0.2, stop: 1.04, step: 0.07}
    N: [6, 9, 13, 19, 28]
    k_max: 4
    check_depth: true
    sectors: [0, 1]
    count: 2
  ising_local: &markov
    model: ising_local.yaml
    g: {start: 0.2, stop: 1.28, step: 0.09}
    N: [5, 7, 10, 14, 20]
    k_max: 0
    sectors: [0, 1]
    count: 2
  maser:
    model: maser.yaml
    g: {start: 0.6, stop: 4, step: 0.2}
    N: [6, 9, 13, 19, 28]
    k_max: auto
    tolerance: 0.01
    sectors: [0, 1]
    count: 2
  laser_three_photon: &laser
    <<: *markov
    model: laser_three_photon.yaml
    g: {start: 0.45, stop: 1.77, step: 0.11}
    N: [12, 18, 27, 40, 60]
  laser_jump:
    <<: *laser
    model: laser_jump.yaml
    g: {start: 1.4, stop: 3.35, step: 0.15}
    N: [8, 12, 18, 27, 40]
  laser_dephased:
    <<: *laser
    model: laser_dephased.yaml
  parametric_below:
    <<: *markov
    model: parametric_below.yaml
    g: {start: -0.62, stop: 0.7, step: 0.11}
    N: [4, 6, 9, 13, 20]
  hot_spin:
    <<: *laser
    model: hot_spin.yaml
    g: {start: 0.05, stop: 0.65, step: 0.05}
  fluorescence_below:
    model: fluorescence_below.yaml
    g: {start: -0.31, stop: 0.29, step: 0.05}
    N: [8, 12, 18, 27, 40]
    k_max: 0
    count: 2
