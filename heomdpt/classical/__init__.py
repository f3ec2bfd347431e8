"""N → ∞: the classical equations of motion, their attractors and their bifurcations."""
