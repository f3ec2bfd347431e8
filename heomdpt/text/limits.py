"""The largest inputs accepted. Each is checked before the memory is taken."""

MAX_N = 1_000_000
MAX_DIMENSION = 20_001
"""Basis states of the system."""
MAX_ENTRIES = 4_000_000
"""Stored entries of one operator."""
MAX_EXPONENTS = 200
"""Exponentials of all baths together."""
MAX_EXPRESSION = 20_000
"""Characters of one expression."""
MAX_NESTING = 50
"""Levels of brackets and powers in one expression."""
MAX_POWER = 1_000
"""The highest power of an operator."""
MAX_DENSE = 2_000
"""Basis states for ``exp``, ``sin`` or ``cos`` of an operator that is not diagonal."""
MAX_FACTORS = 20
"""Spins and Fock modes."""
MAX_ITEMS = 500
"""Entries of one list or mapping, such as the parameters or the observables."""
MAX_TERMS = 30
"""Padé or Matsubara terms of one bath."""
MAX_FITTED = 12
"""Exponentials of one fit."""
MAX_ROWS = 200_000
"""Rows of a table."""
MAX_COLUMNS = 500
"""Columns of a table."""
MAX_INDICES = 2**31 - 1
"""The matrices of a hierarchy times the indices of each."""
