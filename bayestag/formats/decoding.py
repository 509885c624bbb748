"""From the bytes of a file to its text."""

import codecs
import re
from pathlib import Path

from charset_normalizer import from_bytes

from bayestag.common import limits
from bayestag.common.phrases import quoted
from bayestag.errors import DataError
from bayestag.formats.remarks import remark

# The mark of UTF-32 starts with that of UTF-16, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gbk", "cp949", "cp950"]
_SAMPLE = 100_000
_OTHER_FORMATS = {
    b"\x1f\x8b": "compressed, and not named as one of R's (.rds, .rda or .RData)",
    b"%PDF": "a PDF",
    b"\x89HDF": "a netCDF file, such as a saved fit",
}


def file_bytes(file: Path) -> bytes:
    """The content of a file, unless it is too large."""
    size = file.stat().st_size
    if size > limits.FILE_BYTES:
        raise DataError(f"The file has {size:,} bytes, and the limit is {limits.FILE_BYTES:,}.")
    return file.read_bytes()


def decode(content: bytes, encoding: str | None) -> str:
    """The text, with one kind of line end. An encoding that had to be guessed is reported."""
    for start, kind in _OTHER_FORMATS.items():
        if content.startswith(start):
            raise DataError(f"The file is {kind}. Save the table as CSV or xlsx.")
    name = encoding or _evident_encoding(content)
    try:
        text = content.decode(name)
    except LookupError:
        raise DataError(f"There is no encoding {name!r}. Try encoding='cp1252'.") from None
    except UnicodeError as error:
        was_stated = encoding or name != "utf-8" or content.startswith(codecs.BOM_UTF8)
        if was_stated:
            raise _undecodable(content, name, error) from None
        text = _decode_code_page(content, error)
    # Old DOS programs end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise DataError(
            f"Line {line} holds a NUL character, so this is not plain text. "
            "Save the table as CSV or xlsx."
        )
    return text


def _evident_encoding(content: bytes) -> str:
    for mark, name in _MARKS.items():
        if content.startswith(mark):
            return name
    # Digits and separators in UTF-16 leave every other byte zero.
    start = content[:_SAMPLE]
    for name, high in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high.count(0) > len(high) / 2:
            return name
    return "utf-8"


def _decode_code_page(content: bytes, error: UnicodeError) -> str:
    """The text of a file that is not Unicode, in the one code page that fits it."""
    cells = re.split(rb"[,;\t\r\n]", content)
    words = list(dict.fromkeys(cell for cell in cells if not cell.isascii()))
    # Read as a code page, a file that is partly UTF-8 would spell one group in two ways.
    if b"\0" in content or any(map(_is_utf_8, words)):
        raise _undecodable(content, "utf-8", error)
    sample = b"\n".join(words)[:_SAMPLE]
    # A few labels are too little for a detector, and Western accents come singly among letters.
    name = _detected_code_page(sample) if re.search(rb"[\x80-\xff]{3}", sample) else "cp1252"
    try:
        text = content.decode(name)
    except UnicodeError:
        raise _undecodable(content, "utf-8", error) from None
    remark(
        f"The file is not UTF-8. It was read as {name}, which gives "
        f"{quoted(words[0].decode(name, 'replace'))}.",
        "If that is misspelt, give encoding=.",
    )
    return text


def _is_utf_8(word: bytes) -> bool:
    return word.decode(errors="ignore").encode() == word


def _detected_code_page(sample: bytes) -> str:
    best = list(from_bytes(sample, cp_isolation=_CODE_PAGES))[:3]
    if len(best) > 1:
        readings = [f"encoding='{m.encoding}' for {quoted(str(m).splitlines()[0])}" for m in best]
        raise DataError(
            f"The file is not UTF-8, and several code pages fit it. Give {', or '.join(readings)}."
        )
    return best[0].encoding if best else "cp1252"


def _undecodable(content: bytes, name: str, error: UnicodeError) -> DataError:
    line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
    return DataError(
        f"Line {line} is not {name} text: the file is damaged, or has another encoding or two. "
        "Save it as CSV UTF-8, or give the encoding, such as encoding='cp1252'."
    )
