# The impurity's current and gap against the bias. The current steps up where a lead's chemical
# potential passes one of the two transitions, at g = 0.8 and g = 2.2.
results: results
studies:
  bias:
    model: anderson.yaml
    g: {start: 0, stop: 4, step: 0.5}
    N: 1
    sectors: [0]
    tolerance: 3e-3
    count: 2
