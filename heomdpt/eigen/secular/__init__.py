"""The slow modes of a weakly damped system, which a polynomial would take too long to find.

In the `frame` of the system's own eigenstates the generator is nearly diagonal. The `rates` between
elements of nearly one frequency give a guess at every slow mode, and `newton` converges the slowest
on the true matrix. Nothing here is trusted: the certificate follows as after any other search.
"""
