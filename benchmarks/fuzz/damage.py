"""Random damage to text, to bytes, and to what is inside a zipped or compressed file."""

import gzip
import io
import lzma
import re
import zipfile

NUMBERS = [
    *("0", "1", "2", "-1", "12", "13", "99", "200", "1900", "2001", "2003", "9999", "20010229"),
    *("1.5", "1,000", "1e3", "1e999", "1e-3", "999999999999", "9" * 19, "9" * 400, "²", "٣", "½"),
]
CELLS = [
    *NUMBERS,
    *("", " ", "NA", "nan", "inf", "-", "?", "#REF!", "=1+1", "TRUE", "É", "\0", "\ufeff", "0110"),
    *("2001-02-30", "0001-01-01", "9999-12-31", "31/12/99", "2001-04", "2001 Q3", "2001/02", "3+"),
    *("total", "group", "age", "year", "released", "count", "fate", "fleet", "area", "tag", "ch"),
    *("release_date", "recovery_year", "release_month", "release_quarter", "never seen", "date"),
    *("released_again", "recovery_area", "young", "adult", "alive", "dead", "harvested"),
    *(",", ";", "\t", "\n", "\r", '"', "'", "#", "/*", "*/", "recovery matrix group=2;"),
]
TERMS = [
    *NUMBERS,
    *"+-*/:^|()[]{}~,.=<>!%`'\" \n_",
    *("**", "group", "year", "time", "age", "I(", "rw(", "offset(", "log(", "periods(", "(1|"),
    *("True", "None", "É", "()", "``", "`|`", "e", "(" * 150, "-" * 300, "+time" * 60),
]
_INTEGERS = [0, 1, 2, 3, 13, 14, 16, 19, 254, 255, 2**16, 2**24, 2**31 - 1, 2**31, 2**32 - 1]


def _times(rng):
    """Mostly once, so that much of the input is still sound and the reader gets far."""
    return range(rng.choice([1, 1, 1, 2, 2, 3, 6]))


def text(rng, source, words=CELLS):
    for _ in _times(rng):
        if "\n" in source and rng.random() < 0.25:
            source = "\n".join(_rearranged(rng, source.split("\n")))
            continue
        pieces = re.findall(r"[\w.]+|.", source, re.DOTALL) or [""]
        places = [i for i, piece in enumerate(pieces) if piece.isalnum()] or [0]
        chance = rng.random()
        if chance < 0.6:
            pieces[rng.choice(places)] = rng.choice(words)
        elif chance < 0.8:
            pieces.insert(rng.randrange(len(pieces) + 1), rng.choice(words))
        else:
            pieces = _rearranged(rng, pieces)
        source = "".join(pieces)
    return source


def _rearranged(rng, parts):
    i, j = rng.randrange(len(parts)), rng.randrange(len(parts))
    dropped = parts[:i] + parts[i + 1 :]
    copied = [*parts[:i], parts[j], *parts[i:]]
    moved = [*dropped[:j], parts[i], *dropped[j:]]
    return rng.choice([dropped, copied, moved, parts[:i]])


def encoded(rng, source):
    encoding = rng.choice(["utf-8"] * 12 + ["utf-8-sig", "utf-16", "cp1252"])
    content = source.encode(encoding, "replace")
    return binary(rng, content) if rng.random() < 0.05 else content


def binary(rng, content):
    content = bytearray(content)
    for _ in _times(rng):
        i, chance = rng.randrange(len(content) + 1), rng.random()
        if chance < 0.6:
            content[i : i + 1] = rng.randbytes(1)
        elif chance < 0.9:
            content[i : i + 4] = rng.choice(_INTEGERS).to_bytes(4, rng.choice(["big", "little"]))
        else:
            del content[i : i + rng.choice([1, 4, 100, len(content)])]
    return bytes(content)


def zipped(rng, content, member):
    """Mostly to the XML of the cells, since a checksum stops most damage to the zip itself."""
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(packed, "w") as new:
        # The member that says when the file was made would make each run differ.
        names = [name for name in old.namelist() if name != "docProps/core.xml"]
        chosen = member if rng.random() < 0.85 else rng.choice([*names, None, None, None])
        for name in names:
            own = old.read(name)
            new.writestr(zipfile.ZipInfo(name), _xml(rng, own) if name == chosen else own)
    return packed.getvalue() if chosen else binary(rng, packed.getvalue())


def _xml(rng, content):
    if rng.random() < 0.1:
        return binary(rng, content)
    start = max(content.find(b"<office:body"), content.find(b"<sheetData"), 0)
    values = re.compile(rb'(?<==")[^"]*(?=")|(?<=>)[^<>]+(?=<)')
    for _ in _times(rng):
        if spans := [match.span() for match in values.finditer(content, start)]:
            left, right = rng.choice(spans)
            word = rng.choice([*CELLS, "XFD1", "A1048576", "date", "float", "s", "b", "d", "e"])
            content = content[:left] + word.encode() + content[right:]
    return content


def compressed(rng, content):
    if rng.random() < 0.05:
        return binary(rng, content)
    module = gzip if content.startswith(b"\x1f\x8b") else lzma
    return gzip.compress(binary(rng, module.decompress(content)), mtime=0)
