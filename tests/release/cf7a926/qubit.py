import numpy as np

import heomdpt


def model(N, g, kappa=2.0):
    Sz, Sm = np.diag([0.5, -0.5]), np.array([[0, 0], [1, 0]])
    bath = {"coupling": Sm, "exponents": {"G": g**2, "kappa": kappa, "occupation": 0.2}}
    return heomdpt.build_model(Sz, baths=[bath], observables={"Sz": Sz})
