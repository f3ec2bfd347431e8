"""The names of observables, which become cells of tables and labels of figures."""

import re

from heomdpt.text.entry import Entry


def read_observables(entry: Entry | None) -> dict[str, Entry]:
    """A mapping from names to operators, or a list of expressions that name themselves."""
    if entry is None:
        return {}
    items = entry.items()
    if all(isinstance(item.value, str) for item in items):
        observables = {item.value: item for item in items}
    else:
        observables = entry.named("{Sz: Sz, photons: dag(a)*a}")
    for name, observable in observables.items():
        if not name.strip() or len(name) > 100 or not name.isprintable():
            raise observable.error("a name must have 1 to 100 printable characters")
        if re.fullmatch(r"occupation_\d+|(re_|im_)?lambda_\d+\^.*", name):
            raise observable.error(f"the tables use the name {name} themselves; choose another")
    return observables
