# These studies and their truths were written after the method was frozen, and before it ran on them.
studies:
  two_spins: &plain
    model: two_spins.yaml
    g: {start: 0.3, stop: 1.14, step: 0.06}
    N: [4, 6, 9, 13, 19]
    sectors: [0, 1]
    count: 2
  schloegl: &reaction
    <<: *plain
    model: schloegl.yaml
    g: {start: 1.6, stop: 2.9, step: 0.1}
    N: [10, 15, 22, 33, 50]
    refine: 1
  schloegl_smooth:
    <<: *reaction
    parameters: {source: 0.23}
    N: [6, 9, 13, 19, 28]
    g: {start: 1.1, stop: 2.3, step: 0.1}
  micromaser:
    <<: *plain
    model: micromaser.yaml
    g: {start: 0.45, stop: 1.65, step: 0.1}
    N: [12, 18, 27, 40, 60]
  superradiant: &atoms
    <<: *plain
    model: superradiant.yaml
    g: {start: 0.2, stop: 3.6, step: 0.2}
    N: [12, 18, 27, 40, 60]
  superradiant_dark:
    <<: *atoms
    parameters: {C: 2.8}
    g: {start: 0.2, stop: 3, step: 0.25}
  kerr_detuned:
    model: kerr_detuned.yaml
    g: {start: 1.2, stop: 2.24, step: 0.08}
    N: [3, 5, 7, 10, 15]
    count: 2
  ising_drude: &bath
    <<: *plain
    model: ising_drude.yaml
    g: {start: 0.04, stop: 0.84, step: 0.08}
    N: [4, 6, 9, 13]
    tolerance: 0.01
  dicke_biased:
    <<: *bath
    model: dicke_biased.yaml
    g: {start: 0.3, stop: 0.9, step: 0.075}
    sectors: [0]
  laser_kerr:
    <<: *plain
    model: laser_kerr.yaml
    g: {start: 1.3, stop: 2.65, step: 0.15}
    N: [12, 18, 27, 40, 60]
  cat: &cat
    <<: *plain
    model: cat.yaml
    g: {start: 120, stop: 840, step: 60}
    N: [4, 6, 9, 13, 20]
  cat_biased:
    <<: *cat
    parameters: {warmth: 0, bias: 20}
    sectors: [0]
