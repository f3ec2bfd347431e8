"""The list of a study's tables, with their columns. Light: the Snakefile reads it."""

COLUMNS = {
    "spectrum": "N g k_max sector index re im residual status quantity error dimension",
    "unstable": "N g k_max sector re im residual status",
    "gaps": "N g k_max sector gap re im error status deepest",
    "observables": "N g k_max observable value status value_im error deepest",
    "convergence": "N g k_max quantity difference status next_k_max",
    "scaling": "g quantity method limit error status sizes N_min N_max amplitude exponent "
    "preferred note",
    "transitions": "g_c error order symmetry_broken status broken_side evidence",
    "verdict": "transitions status verdict",
    "phase_diagram": "g region phase status",
}

TABLES = tuple(COLUMNS)
"""Those that every study gets, each as ``<name>.csv``."""
OPTIONAL_TABLES = ("phases", "comparison", "embedding")
"""Those that a study's keys ask for, which are written with the report."""
