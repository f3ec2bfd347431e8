"""Finding a user's file, and reading it as text in whatever encoding it was saved."""

import codecs
import logging
import os
import re
from functools import cache
from pathlib import Path
from unicodedata import normalize

from heomdpt.errors import InputError

MAX_TABLE_BYTES = 20_000_000
MAX_LINES = 600_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What word processors and web pages put in place of plain characters.
_PLAIN = str.maketrans(
    dict.fromkeys("\u00a0\u2007\u2009\u202f", " ")
    | dict.fromkeys("\ufeff\u200b\u2060\x1a", "")
    | {"\u2212": "-"}
    # Bytes that are not UTF-8 arrive as surrogates, and are taken to be Windows-1252.
    | {chr(0xDC00 + byte): bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
    | {"\udca0": " "}
)
_WESTERN = re.compile(r"[À-ÏÑ-ÖØ-Üß-ïñ-öø-üœŒ]{1,2}")
_SIGNS = re.compile("[µ°·×–—†‘’“”€Å]|[²³](?![^\\W\\d])|\\bà\\b")


def locate(name: str | Path, folder: Path) -> Path:
    """The file that ``name`` means in a file of ``folder``, with ``~`` and Windows' backslashes."""
    text = os.path.expanduser(name)  # noqa: PTH111 - Path raises on an unknown user
    spellings = [text, text.replace("\\", "/")]
    spellings += [normalize(form, spellings[1]) for form in ("NFC", "NFD")]
    paths = [Path(folder) / spelling for spelling in spellings]
    return next(filter(os.path.exists, paths), paths[0])


def read_bytes(path: Path, limit: int = MAX_TABLE_BYTES) -> bytes:
    """The content of a file of at most ``limit`` bytes."""
    try:
        with Path(path).open("rb") as file:
            content = file.read(limit + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: the file cannot be read: {reason}") from None
    if len(content) > limit:
        raise InputError(f"{path}: the file is larger than the limit of {limit / 1e6:g} MB")
    return content


def read_text(path: Path, limit: int = MAX_TABLE_BYTES) -> str:
    """A file in UTF-8, UTF-16, UTF-32 or else Windows-1252, with plain line ends and spaces."""
    return read_guessing(path, limit)[0]


def read_guessing(path: Path, limit: int = MAX_TABLE_BYTES) -> tuple[str, dict[int, set[str]]]:
    """`read_text`, and by line the characters that were only guessed to be Windows-1252."""
    content = read_bytes(path, limit)
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and 4 * content.count(0) > len(content):
        encoding = "utf-16-be" if content[::2].count(0) > content[1::2].count(0) else "utf-16-le"
    try:
        text = content.decode(encoding or "utf-8", "strict" if encoding else "surrogateescape")
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        kind = "CSV" if content.startswith((b"PK", b"\xd0\xcf")) else "plain text"
        raise InputError(f"{path}: this is not a text file; save it as {kind} in UTF-8")
    text = re.sub("\r{1,3}\n", "\n", text).replace("\r", "\n").replace("\x1a", "")
    if text.count("\n") > MAX_LINES:
        raise InputError(f"{path}: the file has more lines than the limit of {MAX_LINES}")
    lines, guessed = text.split("\n"), {}
    for index, line in enumerate([] if text.isascii() else lines):
        if not line.isascii():
            lines[index] = line.translate(_PLAIN)
            if strays := {x.translate(_PLAIN) for x in set(line) if "\udc80" <= x <= "\udcff"}:
                guessed[index + 1] = strays - {" "}
    return "\n".join(lines), guessed


def check_guess(text: str, place: str) -> None:
    """Refuse text that makes no sense in Windows-1252, and say how other text was read.

    No test can tell all code pages apart: the bytes of the Czech č are those of è.
    """
    for word in re.findall(r"[A-Za-z_\x80-\U0010ffff]+", _SIGNS.sub("x", text)):
        foreign = re.findall(r"[^A-Za-z_]+", word)
        if foreign == [word] or not all(map(_WESTERN.fullmatch, foreign)):
            raise InputError(
                f"{place}: the encoding is not UTF-8, and in Windows-1252 the text would be "
                f"{text[:40]!r}; save the file as UTF-8"
            )
    announce_guess(text, place)


@cache
def announce_guess(text: str, place: str) -> None:
    """Say once how text was read whose encoding is not known."""
    logging.getLogger("heomdpt").warning(
        f"warning: {place}: the encoding is not UTF-8, so {text[:60]!r} was read as Windows-1252. "
        "If that is not what you typed, save the file as UTF-8"
    )
