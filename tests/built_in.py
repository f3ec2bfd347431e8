"""The built-in models as functions of N, g and their parameters."""

from heomdpt.model.load.family import load_family


def _function(name):
    family = load_family(name)
    return lambda N, g, **parameters: family.build(N, g, parameters)


lmg, lmg_field, dicke_u1 = map(_function, ("lmg", "lmg_field", "dicke_u1"))
