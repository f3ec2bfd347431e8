"""The operators of spins and Fock modes, and expressions of them."""
