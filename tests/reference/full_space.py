"""Identical spins one by one, in all their 2^N states. It shares no code with the Dicke basis."""

from itertools import product
from types import SimpleNamespace

import numpy as np
import qutip
from scipy import sparse

_PARTS = dict(zip("xyzpm", "xyz+-", strict=True))


class FullSpace:
    """The content of a model file without parameters, with a tensor factor for every spin."""

    def __init__(self, file):
        self.file = file
        self.sites = [
            (name, kind, {"spins": 2, "fock": size, "spin": round(2 * size + 1)}[kind])
            for name, factor in file["space"].items()
            for kind, size in factor.items()
            for _ in range(size if kind == "spins" else 1)
        ]
        self.shape = [size for _, _, size in self.sites]

    def _symbols(self, site):
        name, kind, size = self.sites[site]
        own = {name + a: qutip.jmat((size - 1) / 2, b) for a, b in _PARTS.items()}
        own = {name: qutip.destroy(size)} if kind == "fock" else own
        return {key: qutip.expand_operator(x, self.shape, site) for key, x in own.items()}

    def _evaluate(self, text, symbols):
        value = eval(text, {"dag": qutip.Qobj.dag}, symbols)
        return sparse.csr_array(value.full())

    def operator(self, text):
        sums = {}
        for site in range(len(self.sites)):
            for key, x in self._symbols(site).items():
                sums[key] = sums.get(key, 0) + x
        return self._evaluate(text, sums)

    def channels(self):
        for channel in self.file["lindblad"]:
            if isinstance(channel, str):
                yield self.operator(channel)
                continue
            for site in range(len(self.sites)):
                if any(key in channel["each"] for key in self._symbols(site) if key[1:]):
                    yield self._evaluate(channel["each"], self._symbols(site))

    def model(self):
        """What `naive.generator` needs."""
        baths = [
            SimpleNamespace(
                coupling=self.operator(bath["coupling"]),
                exponents=[SimpleNamespace(**bath["exponents"])],
            )
            for bath in self.file.get("baths", [])
        ]
        H = self.operator(self.file["hamiltonian"])
        return SimpleNamespace(hamiltonian=H, baths=baths, lindblad=list(self.channels()))

    def symmetric(self):
        """Orthonormal columns that span the symmetric operators: a sum over each orbit."""
        orbits, names = {}, [name for name, _, _ in self.sites]
        states = list(product(*map(range, self.shape)))
        which = [
            orbits.setdefault(tuple(sorted(zip(names, a, b, strict=True))), len(orbits))
            for a, b in product(states, repeat=2)
        ]
        weights = np.bincount(which)[which] ** -0.5
        return sparse.csr_array((weights, (np.arange(len(which)), which)))

    def restricted(self, generator):
        """A whole hierarchy's generator on the symmetric operators, which it must keep."""
        P = self.symmetric()
        P = sparse.kron(sparse.eye_array(generator.shape[0] // P.shape[0]), P, format="csr")
        block = P.T @ generator @ P
        assert abs(generator @ P - P @ block).max() < 1e-11
        return block.toarray()


def random_file(seed, space, kind):
    """A model with every sort of term that ``kind`` allows: ``none``, ``Z2`` or ``U(1)``."""
    rng = np.random.default_rng(seed)
    spins = [name for name, factor in space.items() if "spins" in factor]
    down = [name if "fock" in factor else f"{name}m" for name, factor in space.items()]
    up = [f"dag({x})" for x in down]
    even = [f"{x}*{y}" for x in up for y in down] + [f"{name}z" for name in spins]
    even += [f"{x}*{y}" for x in down for y in down] if kind != "U(1)" else []

    def mixed(words, scale=0.3):
        numbers = scale * (rng.normal(size=len(words)) + 1j * rng.normal(size=len(words)))
        return " + ".join(f"({c:.3f})*{word}" for c, word in zip(numbers, words, strict=True))

    def odd(lowering, diagonal):
        raising = [f"dag({x})" for x in lowering] * (kind != "U(1)")
        return mixed(lowering + raising + diagonal * (kind == "none"))

    half = mixed(even + down * (kind == "none"))
    lindblad = [odd(down, [f"{spins[0]}z"])]
    for name in spins:
        diagonal = [f"{name}z", f"{name}p*{name}m"]
        lindblad += [{"each": odd([f"{name}m"], diagonal)}, {"each": mixed(diagonal)}]
    exponents = {"G": rng.uniform(0.1, 0.4), "kappa": rng.uniform(1, 2), "omega": rng.normal()}
    return {
        "space": space,
        "hamiltonian": f"{half} + dag({half})",
        "baths": [{"coupling": odd(down, [f"{spins[0]}z**2"]), "exponents": exponents}],
        "lindblad": [lindblad[i] for i in rng.permutation(len(lindblad))],
        "observables": [*even, "*".join(up + down)],
    }
