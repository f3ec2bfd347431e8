"""Finding the slowest modes of one matrix: the solutions of A x = lambda x with largest Re lambda.

A small matrix goes to `dense`. For a large one, read `iterative` first. It runs the search with the
polynomials that `filtering` chooses, keeps what it finds in a `subspace`, and ends when the
`certificate` shows that no slower mode is missing.
"""
