"""Hints for a name that is misspelt."""

from collections.abc import Iterable


def suggestion(word: object, choices: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest choice, or all of them."""
    from difflib import get_close_matches

    names = list(choices)
    lowered = {name.lower(): name for name in names}
    if str(word).startswith("-") and str(word)[1:] in names:
        return "put a space after the dash"
    near = get_close_matches(str(word).lower(), lowered, n=1, cutoff=0.7)
    if near:
        return f"did you mean {lowered[near[0]]}?"
    return f"choose from {', '.join(names[:40])}" if names else "there are none"
