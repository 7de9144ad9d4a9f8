"""TOML as people type it: what is wrong with a line, and on which line a key stands."""

import re
import tomllib
from collections import Counter
from typing import Any

_MOST_MENDED = 30
_STRAIGHT = str.maketrans("“”„«»‘’", '"""""\'\'')
_ODD_SPACE = re.compile(r"[^\S \t]|[\u200b\ufeff]")
_ASSIGNMENT = re.compile(r"\s*([\w.-]+)\s*=([^#]*)")
_HEADER = re.compile(r"\s*(\[\[?)\s*([\w.-]+)\s*\]")


def read_toml(text: str) -> tuple[dict[str, Any] | None, list[tuple[int, str]]]:
    """The table, and what is wrong by line number (0 for the whole file).

    A line with a slip that can be put right is reported and mended, so that the file's other
    errors show as well. After any other there is no table.
    """
    lines = text.split("\n")
    slips: list[tuple[int, str]] = []
    while True:
        try:
            return tomllib.loads("\n".join(lines)), slips
        except RecursionError:
            return None, [(0, "lists or tables are nested too deeply")]
        except ValueError as error:
            cause, _, place = str(error).partition(" (at ")
            number = int(found[1]) if (found := re.match(r"line (\d+)", place)) else 0
        line = lines[number - 1] if number else ""
        mended = _mend(line)
        if not mended or len(slips) == _MOST_MENDED:
            if "overwrite" in cause or "twice" in cause:
                cause = "this is given twice"
            shown = f": {line.strip()[:80]!r}" if line.strip() else ""
            return None, [*slips, (number, f"not valid TOML: {cause}{shown}")]
        lines[number - 1] = mended[0]
        slips.append((number, mended[1]))


def _mend(line: str) -> tuple[str, str] | None:
    """The line as it was meant, and what to tell its writer."""
    assignment = _ASSIGNMENT.match(line)
    key = f"{assignment[1]}: " if assignment else ""
    if (straight := line.translate(_STRAIGHT)) != line:
        return straight, f'{key}has curly quotes, as a word processor makes: use plain ones (")'
    if (plain := _ODD_SPACE.sub(" ", line)) != line:
        return plain, f"{key}has a no-break or invisible space: type the line again"
    value = assignment[2].strip() if assignment else ""
    if not assignment or not re.fullmatch(r"""[^"'\[\]{}\\\x00-\x1f]{1,200}""", value):
        return None
    if re.fullmatch(r"-?\d+,\d+", value):
        meant, remedy = value.replace(",", "."), "write a number with a point, and no comma"
    elif value in {"True", "False", "TRUE", "FALSE"}:
        meant, remedy = value.lower(), f"write {value.lower()} in lower case"
    elif re.fullmatch(r"true|false|-?\d+(\.\d+)?", value):
        return None
    else:
        meant, remedy = f'"{value}"', f'needs quotes: write {assignment[1]} = "{value}"'
    return f"{assignment[1]} = {meant}", key + remedy


def key_lines(text: str) -> dict[str, int]:
    """The line of each table and key, by its place, such as `units[2].turbine`."""
    found: dict[str, int] = {}
    counts: Counter[str] = Counter()
    table = ""
    for number, line in enumerate(text.split("\n"), 1):
        if header := _HEADER.match(line):
            table, names = "", header[2].split(".")
            for depth, name in enumerate(names, 1):
                table += f".{name}" if table else name
                found.setdefault(table, number)
                counts[table] += header[1] == "[[" and depth == len(names)
                table += f"[{counts[table]}]" if counts[table] else ""
            found.setdefault(table, number)
        elif assignment := _ASSIGNMENT.match(line):
            found.setdefault(f"{table}.{assignment[1]}".removeprefix("."), number)
    return found


def line_of(problem: str, lines: dict[str, int]) -> int:
    """The line of a `place: cause`, or of the nearest table around it; else 0."""
    place = problem.partition(": ")[0]
    while place and place not in lines:
        place = place[: max(place.rfind("."), place.rfind("["), 0)]
    return lines.get(place, 0)
