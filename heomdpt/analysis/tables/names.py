"""The list of a study's tables, with their columns. Light: the Snakefile reads it."""

COLUMNS = {
    "spectrum": "N g k_max sector index re im residual status quantity error dimension",
    "unstable": "N g k_max sector re im residual status",
    "gaps": "N g k_max sector gap re im error status deepest closure basis l_max",
    "observables": "N g k_max observable value status value_im error deepest closure basis l_max",
    "convergence": "N g k_max quantity difference status next_k_max",
    "scaling": "g quantity method limit error status sizes N_min N_max amplitude exponent "
    "preferred note",
    "transitions": "g_c error order symmetry_broken status broken_side evidence g_c_finite "
    "error_finite g_c_limit window_low window_high",
    "verdict": "transitions status verdict",
    "phase_diagram": "g region phase status kind angular_frequency name",
    "exponents": "transition g_c exponent quantity value error status last m_c",
    "limit": "g state kind stable steady observable value value_im angular_frequency broken re im "
    "status note",
    "branches": "branch g kind stable observable value value_im angular_frequency broken re im",
    "probes": "N g operator scaled_mean fluctuation",
    "crossings": "transition crossing kind operator inverse_N g_crossing error",
}

CURVE_COLUMNS = {
    "evolution": "N g k_max t observable value value_im error status",
    "emission": "N g k_max omega emission error status",
    "emission_modes": "N g k_max index re im error weight weight_im weight_error total coherent "
    "status",
}

TABLES = tuple(COLUMNS)
"""Those that every study gets, each as ``<name>.csv``."""
OPTIONAL_TABLES = ("phases", "comparison", "embedding", *CURVE_COLUMNS)
"""Those that a study's keys ask for, which are written with the report."""
