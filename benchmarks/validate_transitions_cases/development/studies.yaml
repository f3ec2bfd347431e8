# The studies that were in view while the method was written. truths.json has their known answers.
studies:
  dicke_a: &dicke
    model: dicke_u1
    parameters: {omega0: 1, kappa: 5, omega: 5}
    g: {start: 1.3, stop: 3.7, step: 0.3}
    N: [16, 24, 36, 54, 80]
    sectors: [0, 1]
    count: 2
  dicke_b:
    <<: *dicke
    parameters: {omega0: 2, kappa: 12, omega: 8}
    g: {start: 3, stop: 8.6, step: 0.7}
  dicke_large:
    model: dicke_u1
    g: {start: 1.95, stop: 2.55, step: 0.05}
    N: [64, 128, 256, 512]
    tolerance: 1.0e-5
    sectors: [0, 1]
    count: 2
  lmg_field:
    model: lmg_field
    g: {start: -1.7, stop: 2.05, step: 0.25}
    N: [10, 14, 20, 28]
    k_max: 4
    check_depth: true
    sectors: [0, 1]
    count: 2
  lmg: &lmg
    model: lmg
    g: {start: 0.19, stop: 0.52, step: 0.03}
    N: [6, 9, 13, 18]
    k_max: 6
    check_depth: true
    sectors: [0, 1]
    count: 2
  lmg_kappa_4: &fast
    <<: *lmg
    parameters: {kappa: 4}
    g: {start: 0.24, stop: 0.76, step: 0.04}
    k_max: 4
  lmg_kappa_16:
    <<: *fast
    parameters: {kappa: 16}
  detuned:
    model: detuned.yaml
    g: {start: 0.2, stop: 2.6, step: 0.3}
    N: [4, 6, 9, 13]
    k_max: 4
    check_depth: true
    count: 2
  lmg_field_markov: &markov
    model: lmg_field_markov.yaml
    g: {start: -1.7, stop: 2.05, step: 0.25}
    N: [8, 12, 18, 27]
    k_max: 0
    count: 2
  lmg_markov:
    <<: *markov
    model: lmg_markov.yaml
    g: {start: 0.24, stop: 0.76, step: 0.04}
  lmg_decay:
    <<: *markov
    model: lmg_decay.yaml
    g: {start: 0.35, stop: 2.15, step: 0.1}
  lmg_tilted:
    <<: *markov
    model: lmg_tilted.yaml
    g: {start: 0.35, stop: 2.15, step: 0.1}
  fluorescence:
    <<: *markov
    model: fluorescence.yaml
    g: {start: 0.33, stop: 1.59, step: 0.07}
  gain_loss:
    <<: *markov
    model: gain_loss.yaml
    g: {start: 0.33, stop: 1.59, step: 0.07}
    N: [8, 12, 18, 27, 40]
    sectors: [0, 1]
  kerr:
    <<: *markov
    model: kerr.yaml
    g: {start: 0.35, stop: 1.95, step: 0.1}
    N: [4, 6, 9, 13]
  dicke_aniso_none:
    model: dicke_aniso_none.yaml
    g: {start: 0.6, stop: 2.8, step: 0.2}
    N: [4, 6, 9, 13, 20]
    k_max: auto
    tolerance: 0.01
    count: 2
  kerr2_detuning:
    model: kerr2_detuning.yaml
    g: {start: -1.6, stop: 2.4, step: 0.2}
    N: [3, 5, 7, 10, 15]
    count: 2
    refine: 2
  kerr2_tricritical:
    model: kerr2_tricritical.yaml
    g: {start: 0.19, stop: 0.96, step: 0.07}
    N: [3, 5, 7, 10, 15]
    k_max: auto
    tolerance: 0.01
    count: 2
  laser_rotating:
    model: laser_rotating.yaml
    g: {start: 0.4, stop: 1.9, step: 0.125}
    N: [8, 12, 18, 27, 40]
    k_max: auto
    tolerance: 0.01
    sectors: [0, 1]
    count: 2
  rabi:
    model: rabi.yaml
    g: {start: 0.6, stop: 1.7, step: 0.1}
    N: [8, 12, 18, 27, 40]
    count: 2
  z3_kerr:
    model: z3_kerr.yaml
    g: {start: 0.7, stop: 1.58, step: 0.08}
    N: [3, 5, 7, 10, 15]
    count: 2
    refine: 2
  kerr_bistable: &driven
    model: kerr_bistable.yaml
    g: {start: 0.55, stop: 1.35, step: 0.05}
    N: [3, 5, 7, 10, 15]
    count: 2
  kerr_crossover:
    <<: *driven
    parameters: {detuning: 0.75}
    g: {start: 0.15, stop: 0.75, step: 0.05}
  z3_metastable:
    model: z3_kerr.yaml
    g: {start: 0.75, stop: 1.11, step: 0.04}
    N: [3, 5, 7, 10, 15]
    count: 2
  laser_injected: &gain
    model: laser_injected.yaml
    g: {start: 0.4, stop: 1.8, step: 0.1}
    N: [4, 6, 9, 13, 20]
    count: 2
  van_der_pol:
    <<: *gain
    model: van_der_pol.yaml
    g: {start: 0.6, stop: 2.4, step: 0.15}
  thermal_spin:
    <<: *markov
    model: thermal_spin.yaml
    g: {start: 0.2, stop: 2, step: 0.2}
    sectors: [0, 1]
