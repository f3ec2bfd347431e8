"""The two ways in which a request fails."""


class InputError(ValueError):
    """The request is wrong. The message names the cause and the fix; commands exit with 2.

    >>> import heomdpt
    >>> try:
    ...     heomdpt.solve("lmg", N=2, g=0.3, count=0)
    ... except heomdpt.InputError as error:
    ...     print(error)
    count is 0: give a whole number from 1 to 200
    """


class SolveError(RuntimeError):
    """A computation gave no trustworthy number. The message says what to change; exit status 1.

    A sweep of your own can go on without such a point:

    >>> import heomdpt
    >>> def gap(g):
    ...     try:
    ...         return heomdpt.solve("lmg", N=6, g=g, k_max=4).gap(0)
    ...     except heomdpt.SolveError as error:
    ...         print(f"g = {g}: {error}")
    >>> round(gap(0.3).real, 6)
    -0.124441
    """
