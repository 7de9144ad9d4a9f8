"""One cell's date, time of day and zone, in any usual spelling."""

import re
from typing import NamedTuple

from headrace_audit.tables.numerals import plain
from headrace_audit.tables.zones import ABBREVIATIONS

# English, Spanish, French, German, Portuguese, Italian, Indonesian and Nordic, whole or cut short.
_MONTHS = (
    "january enero janvier januar janeiro gennaio januari jänner",
    "february febrero février fevrier februar fevereiro febbraio februari",
    "march marzo mars märz mrz março maret",
    "april abril avril aprile",
    "may mayo mai maio maggio mei maj",
    "june junio juin juni junho giugno",
    "july julio juillet juli julho luglio",
    "august agosto août aout agustus",
    "september septiembre septembre setembro settembre",
    "october octubre octobre oktober outubro ottobre",
    "november noviembre novembre novembro",
    "december diciembre décembre dezember dezembro dicembre desember",
)
_NEPALI_MONTHS = (
    "baisakh baishakh vaisakh वैशाख बैशाख",
    "jestha jeth jeshtha जेठ जेष्ठ ज्येष्ठ",
    "asar ashar ashadh asadh असार आषाढ",
    "shrawan saun sawan shravan srawan साउन श्रावण",
    "bhadra bhadau भदौ भाद्र",
    "ashwin asoj ashoj aswin असोज आश्विन",
    "kartik kattik कार्तिक कात्तिक",
    "mangsir mansir मंसिर मङ्सिर",
    "poush push paush पुस पुष पौष",
    "magh माघ",
    "falgun phalgun fagun फागुन फाल्गुन",
    "chaitra chait चैत चैत्र",
)
_MONTH_NUMBERS = {
    name[:length]: (number, False)
    for number, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
} | {
    name: (number, True) for number, names in enumerate(_NEPALI_MONTHS, 1) for name in names.split()
}
_FILLERS = re.compile(
    r"t|st|nd|rd|th|of|del?|at|hr?s?|uhr|bs|ad|गते|बजे|[年月日]"
    r"|(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?"
)

_SIMPLE_CLOCK = re.compile(r"(\d\d?):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_MERIDIEM = r"(?:\s*(?P<half>[ap])\.?\s?m\b\.?)"
_CLOCKS = [
    re.compile(pattern)
    for pattern in (
        rf"(?<!\d)(?P<h>\d{{1,4}})[:h](?P<m>\d\d?)(?::(?P<s>\d\d?(?:[.,:]\d+)?))?{_MERIDIEM}?",
        rf"(?<![\d./-])(?P<h>\d\d?)(?:\.(?P<m>\d\d))?(?P<s>){_MERIDIEM}",
        r"(?<=\d[ t_])(?P<h>\d\d?)[.-](?P<m>\d\d)(?:[.-](?P<s>\d\d(?:\.\d+)?))?(?P<half>)$",
        r"(?:(?<=^\d{8})[ t_-]?|(?<=^\d{4}-\d\d-\d\d)[ t_])(?P<h>\d\d)(?P<m>\d\d)?"
        r"(?P<s>\d\d(?:\.\d+)?)?(?P<half>)(?!\d)",
    )
]
_OFFSET = re.compile(r"\s*(?:utc|gmt)?\s*([-+])(\d\d?)(?::?(\d\d))?(?![\d:./-])(?:\s*\[.*\])?")
_RANGE_END = re.compile(r"(?<=:\d\d)(?: +(?:-|to) +|\s*to\s*)(?:[\d./-]{8,10} )?\d\d?:\d\d.*")
_HOUR_RANGE = re.compile(r"(\d\d?:\d\d)-\d\d?:\d\d")
DITTO = re.compile(r'["〃”,]+|-?do-?|ditto')
_NAMED_HOURS = {"noon": "12:00", "midnight": "24:00"}
_WORDS = re.compile(r"\d+|[^\d\s.,/_()\[\]'-]+")


class Day(NamedTuple):
    """A date's three numbers as written, and their order where the spelling shows it."""

    fields: tuple[int, int, int]
    order: str | None = None
    nepali: bool = False
    dotted: bool = False
    short_year: bool = False  # a month and two digits, which might also be a day


class Stamp(NamedTuple):
    day: Day | None = None
    seconds: float | None = None  # from midnight
    zone: int | str | None = None  # seconds east of UTC, or an abbreviation


def parse_stamp(cell: str) -> Stamp | None:
    """What a cell says of time; None if it holds anything else.

    >>> parse_stamp("3 Feb 2024 1:30 PM").seconds
    48600.0
    """
    if len(cell) > 80:
        return None
    if simple := _SIMPLE_CLOCK.fullmatch(cell):
        return Stamp(None, int(simple[1]) * 3600 + int(simple[2]) * 60 + float(simple[3] or 0))
    text = _RANGE_END.sub("", plain(cell).lower())
    if DITTO.fullmatch(text):
        return Stamp()
    text = re.sub(r"(?:12(?::00)? ?)?(noon|midnight)", lambda word: _NAMED_HOURS[word[1]], text)
    text = re.sub(r"([a-z]{3}/?\d{4}):", r"\1 ", text)  # 12Mar2024:06:00
    if span := _HOUR_RANGE.fullmatch(text):
        text = span[1]
    seconds: float | None = None
    zone: int | str | None = None
    if clock := next(filter(None, (pattern.search(text) for pattern in _CLOCKS)), None):
        if (seconds := _seconds(clock)) is None:
            return None
        after = text[clock.end() :]
        if offset := _OFFSET.match(after):
            zone = int(offset[1] + "1") * (int(offset[2]) * 3600 + int(offset[3] or 0) * 60)
            after = after[offset.end() :]
        text = f"{text[: clock.start()]} {after}"
    words = [word for word in _WORDS.findall(text) if not _FILLERS.fullmatch(word)]
    if names := [word for word in words if word.upper() in ABBREVIATIONS]:
        words.remove(names[0])
        zone = names[0].upper() if zone is None else zone
    if not words:
        return Stamp(None, seconds, zone)
    day = _day(words, text)
    return Stamp(day, seconds, zone) if day else None


def _seconds(clock: re.Match[str]) -> float | None:
    hour, minute = int(clock["h"]), int(clock["m"] or 0)
    second = float(re.sub("[,:]", ".", clock["s"] or "0"))
    if minute > 59 or second >= 61:
        return None
    if clock["half"] and hour <= 12:
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    return hour * 3600 + minute * 60 + second


def _day(words: list[str], text: str) -> Day | None:
    digits = [word for word in words if word.isdecimal()]
    if len(digits) < len(words):
        return _day_with_named_month(words, digits, text)
    if len(digits) == 1 and re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d", digits[0]):
        digits = [digits[0][:4], digits[0][4:6], digits[0][6:]]
    elif len(digits) == 2 and re.fullmatch(r"\s*(\d{4}[-/]\d\d?|\d\d?[-/]\d{4})\s*", text):
        digits = [*sorted(digits, key=len, reverse=True), "1"]
    if len(digits) != 3 or "," in text.strip(", "):
        return None
    first, second, third = map(int, digits)
    lengths = [max(len(part), 2) for part in digits]
    if lengths == [4, 2, 2]:
        return Day((first, second, third), "ymd")
    if lengths in ([2, 2, 4], [2, 2, 2]):
        return Day((first, second, third), dotted="." in text)
    return None


def _day_with_named_month(words: list[str], digits: list[str], text: str) -> Day | None:
    names = [word for word in words if not word.isdecimal()]
    if len(names) != 1 or names[0] not in _MONTH_NUMBERS:
        return None
    month, nepali = _MONTH_NUMBERS[names[0]]
    match [max(len(part), 2) for part in digits]:
        case [4]:
            year, day = int(digits[0]), 1
        case [2] if words[0] == names[0] and len(digits[0]) == 2 and "-" in text:
            return Day((int(digits[0]), month, 1), "ymd", nepali, short_year=True)
        case [4, 2]:
            year, day = map(int, digits)
        case [2, 4] | [2, 2]:
            day, year = map(int, digits)
        case _:
            return None
    return Day((year, month, day), "ymd", nepali)
