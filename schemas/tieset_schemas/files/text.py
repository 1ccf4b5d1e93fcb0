"""Turns a text file's bytes into text, whatever saved it."""

import codecs
import re

from tieset_schemas.faults import InvalidInput, shown

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LATIN = ["cp1252", "cp1250", "cp1254"]
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gb18030", "cp949", "cp950"]
_WESTERN_BIAS = 0.02
_RUN = re.compile(rb"(?:[\x80-\xff][@-~]?)+")  # In Big5 and Shift JIS, a character's second byte may be ASCII.


def marked_encoding(content: bytes) -> str | None:
    """Return the encoding that a byte-order mark or the pattern of zero bytes shows."""
    if found := next((name for mark, name in _MARKS if content.startswith(mark)), None):
        return found
    even, odd = content[:400:2], content[1:400:2]
    if odd.count(0) > len(odd) / 2 or even.count(0) > len(even) / 2:
        return "utf-16-le" if odd.count(0) > even.count(0) else "utf-16-be"
    return None


def is_unicode(content: bytes) -> bool:
    """Return whether some bytes are marked as Unicode, or are valid UTF-8."""
    return content.isascii() or bool(marked_encoding(content)) or content.decode("utf-8", "ignore").encode() == content


def lenient_text(content: bytes) -> str:
    """Return enough of a file's text to recognise it by. Bytes that are not Unicode are dropped."""
    return content.decode(marked_encoding(content) or "utf-8", "ignore")


def _code_page(content: bytes) -> str:
    """Return the code page that a text is most likely in.

    Latin text has its accents one by one, and other scripts come in runs.

    A few accents fit several Latin pages about as well, so the Western one is favoured.
    """
    import chardet  # Late: few files need it.

    sample = b"\n".join(line for line in content[: 2**20].splitlines() if not line.isascii())[: 2**15]
    runs = [sum(byte > 127 for byte in run) for run in _RUN.findall(sample)]
    is_latin = 2 * sum(length for length in runs if length > 2) <= sum(runs)
    pages = _LATIN if is_latin else _LATIN + _OTHER_SCRIPTS
    found = chardet.detect_all(
        sample, ignore_threshold=True, include_encodings=pages, empty_input_encoding=pages[0], compat_names=False
    )
    penalties: dict[str | None, float] = dict.fromkeys(_LATIN[1:], _WESTERN_BIAS)
    best = max(found, key=lambda one: one["confidence"] - penalties.get(one["encoding"], 0.0))
    return best["encoding"] or _LATIN[0]


def _guessed(content: bytes, name: str, warnings: list[str]) -> str:
    text = content.decode("utf-8", "replace")
    broken = text.count("\ufffd")
    if len(text) - len(text.encode("ascii", "ignore")) > 3 * broken:  # Most of its letters are sound UTF-8.
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        warnings.append(f"{name}, line {line}: a byte is not valid UTF-8, and was read as \ufffd.")
        return text
    warnings.append(
        f"{name} is not in UTF-8, so it was read as {(page := _code_page(content))}. If letters look wrong, save it as "
        "UTF-8 or state its encoding in a mapping."
    )
    return content.decode(page, "replace")


def decode(content: bytes, name: str, warnings: list[str], encoding: str | None = None) -> str:
    """Return a file's text. If it is not in Unicode and no encoding is given, guess one and add a warning."""
    known = encoding or marked_encoding(content)
    try:
        text = content.decode(known or "utf-8")
    except LookupError:
        raise InvalidInput.at("mapping.encoding", f"unknown encoding {shown(known)}") from None
    except ValueError as error:
        if known:
            raise InvalidInput.at(name, f"the file is not valid {known}: {error}") from None
        text = _guessed(content, name, warnings)
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if 0 < text.count("\x00") < 3 and text[:100].replace("\x00", "").split("\n")[0].strip().isprintable():
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise InvalidInput.at(f"{name}, line {line}", "the text holds a NUL character; remove it")
    if "\x00" in text:
        raise InvalidInput.at(name, "this is not a kind of file that Tieset reads: JSON, a spreadsheet, CSV or XML")
    return text
