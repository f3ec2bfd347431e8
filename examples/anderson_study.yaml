# The impurity's current and gap against the bias. Both grow as the leads' chemical potentials pass
# its two transitions, at g = 0.8 and g = 2.2, and fall once the bands have moved away.
results: results
studies:
  bias:
    model: anderson.yaml
    g: {start: 0, stop: 4, step: 0.5}
    N: 1
    sectors: [0]
    tolerance: 3e-3
    count: 2
