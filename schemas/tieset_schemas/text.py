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
_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950", "cp1252"]


def marked_encoding(content: bytes) -> str | None:
    """The encoding that a byte-order mark or the pattern of zero bytes shows."""
    if found := next((name for mark, name in _MARKS if content.startswith(mark)), None):
        return found
    even, odd = content[:400:2], content[1:400:2]
    if odd.count(0) > len(odd) / 2 or even.count(0) > len(even) / 2:
        return "utf-16-le" if odd.count(0) > even.count(0) else "utf-16-be"
    return None


def _code_page(content: bytes) -> str:
    """Western text has its accents one by one. Other scripts come in runs, which are enough to tell them apart."""
    sample = b"\n".join(line for line in content[: 2**20].splitlines() if not line.isascii())[: 2**15]
    runs = [len(run) for run in re.findall(rb"[\x80-\xff]+", sample)]
    if 2 * sum(length for length in runs if length > 2) <= sum(runs):
        return "cp1252"
    from charset_normalizer import from_bytes

    found = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return found.encoding if found else "cp1252"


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
    """A file in no Unicode encoding does not say which code page it is in, so that gets a warning."""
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
