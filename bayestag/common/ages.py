"""Ages at release: whole numbers with an optional plus group, or young and adult."""

import re
from collections.abc import Iterable

from bayestag.common import limits
from bayestag.errors import DataError

_WORDS = {"young": "young", "juvenile": "young", "juv": "young", "adult": "adult", "ad": "adult"}
# The codes of North American banding and the words of European ringing, each with its long forms.
_YOUNG_CODES = {
    "hy": ("hatchyear", "hatchingyear", "firstyear", "1cy"),
    "l": ("local",),
    "pullus": ("pulli", "pull", "nestling", "nestlings", "chick", "chicks"),
    "fledgling": ("fledglings",),
}
_ADULT_CODES = {
    "ahy": ("afterhatchyear", "afterhatchingyear", "afterfirstyear"),
    "sy": ("secondyear", "2cy"),
    "asy": ("aftersecondyear",),
    "ty": ("thirdyear", "3cy"),
    "aty": ("afterthirdyear",),
}
_CODES = {
    spelling: code
    for code, long_forms in (_YOUNG_CODES | _ADULT_CODES).items()
    for spelling in (code, *long_forms)
}
_CLASSES = {"young": 0, "adult": 1}
_NUMBER = re.compile(r"(?:age)?\s*([0-9]{1,3})(?:[.,]0{1,2})?\s*(\+?)")


def age_label(value: object) -> str:
    """The one spelling of an age: ``"3"``, ``"8+"``, ``"young"`` or ``"adult"``."""
    text = str(value).strip().casefold()
    if word := _WORDS.get(text.removesuffix("s")):
        return word
    if code := field_code(text):
        return "young" if code in _YOUNG_CODES else "adult"
    match = _NUMBER.fullmatch(text)
    if match is None or int(match[1]) > limits.AGE:
        raise DataError(
            f"{str(value)!r} is not an age. Use whole numbers up to {limits.AGE}, with a plus "
            "group such as 8+ for the oldest, or young and adult."
        )
    return f"{int(match[1])}{match[2]}"


def field_code(text: str) -> str | None:
    """The short form of a bander's or a ringer's age, such as ``"ahy"``, if this is one."""
    return _CODES.get(re.sub(r"[ _-]", "", text.casefold()))


def is_age_word(text: str) -> bool:
    """Such as young or AHY, but not a number or a single letter, which may mean anything."""
    return text.casefold().removesuffix("s") in _WORDS or (len(text) > 1 and bool(field_code(text)))


def age_number(label: str) -> int:
    """The age in years: young is 0, adult is 1 and ``"8+"`` is 8."""
    return _CLASSES[label] if label in _CLASSES else int(label.removesuffix("+"))


def older(label: str, years: int, oldest: str) -> str:
    """An age so many years on, in a table whose ``oldest`` may be a plus group."""
    if label in _CLASSES:
        return "adult" if years else label
    age = age_number(label) + years
    return oldest if oldest.endswith("+") and age >= age_number(oldest) else str(age)


def ordered_ages(labels: Iterable[str]) -> tuple[str, ...]:
    """The distinct labels, youngest first, provided that they make one scale."""
    ages = sorted(set(labels), key=lambda label: (age_number(label), label))
    words = [age for age in ages if age in _CLASSES]
    numbers = [age for age in ages if age not in _CLASSES]
    if words and numbers:
        raise DataError(
            f"The ages mix numbers ({numbers[0]}) with classes ({words[0]}). Use one or the other."
        )
    for age in numbers:
        inside = [other for other in numbers if age_number(other) >= age_number(age)]
        if age.endswith("+") and len(inside) > 1:
            other = next(other for other in inside if other != age)
            raise DataError(
                f"The plus group {age} overlaps age {other}. Only the oldest age may have a plus."
            )
    return tuple(ages)
