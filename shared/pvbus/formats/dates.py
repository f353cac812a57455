"""Read calendar dates in any common spelling."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import date
from itertools import pairwise

from pvbus.formats.options import DateOrder

_MONTHS = [
    "jan|gen|ene",
    "feb|fev",
    "mar|mrz|mrt|maa",
    "apr|avr|abr",
    "may|mai|mag|mei",
    "jun|giu|juin",
    "jul|lug|juil",
    "aug|ago|aou",
    "sep|set",
    "oct|okt|ott|out",
    "nov",
    "dec|dez|dic",
]
_DATE = re.compile(
    r"(?:[^\W\d]{2,10}\.?,? )?"  # a weekday
    r"(?:\d{1,4}([-/.]) ?\d{1,2}\1 ?\d{1,4}"
    r"|\d{1,4}\.?[-/ ]?(?:de )?[^\W\d]{3,10}\.?[-/ ]?(?:de )?\d{2,4}"
    r"|[^\W\d]{3,10}\.? \d{1,2}(?:st|nd|rd|th)?,? \d{4}"
    r"|\d{4}年\d{1,2}月\d{1,2}日"
    r"|(?:19|20)\d\d[01]\d[0-3]\d(?=[T :_]\d))"
    r"(?:$|[.,]?[T\s:_-])"
)


def looks_like_date(cell: str) -> bool:
    """Whether a cell starts with a date."""
    return bool(_DATE.match(cell.lstrip("'=\" ")))


def read_date(text: str, order: DateOrder) -> date | None:
    """The date, if it is one. `order` counts only where the spelling leaves it open."""
    if compact := re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text):
        text = "-".join(compact.groups())
    if not looks_like_date(text):
        return None
    numbers = re.findall(r"\d+", text)
    month = _month_named(text)
    if len(numbers) == 2 and month:
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        parts = {"y": year, "m": str(month), "d": day}
    elif len(numbers) == 3:
        parts = dict(zip("ymd" if len(numbers[0]) == 4 else order, numbers, strict=True))
    else:
        return None
    century = 0 if len(parts["y"]) == 4 else 2000 if int(parts["y"]) < 70 else 1900
    try:
        return date(century + int(parts["y"]), int(parts["m"]), int(parts["d"])) if len(parts["y"]) in (2, 4) else None
    except (ValueError, OverflowError):
        return None


def possible_orders(texts: Sequence[str]) -> dict[DateOrder, list[date | None]]:
    """The different readings that make sense of the most dates. More than one means that the dates are ambiguous."""
    orders: list[DateOrder] = ["dmy", "mdy"]
    if any(re.fullmatch(r"\d\d-\d\d-\d\d", text) for text in texts):
        orders.append("ymd")
    readings = {order: [read_date(text, order) for text in texts] for order in orders}
    fewest_failures = min(dates.count(None) for dates in readings.values())
    best: dict[DateOrder, list[date | None]] = {}
    for order, dates in readings.items():
        if dates.count(None) == fewest_failures and dates not in best.values():
            best[order] = dates
    if "dmy" in best and any(re.search(r"\d\.\d+\.\d", text) for text in texts):
        return {"dmy": best["dmy"]}  # no country writes the month first with points
    return best


def are_consecutive(dates: Sequence[date | None]) -> bool:
    """Whether these are several days that follow one another."""
    days = sorted({day for day in dates if day})
    return len(days) > 1 and all((later - earlier).days == 1 for earlier, later in pairwise(days))


def _month_named(text: str) -> int | None:
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    # From the right, because a weekday such as "martedi" can start like a month.
    for word in reversed(re.findall(r"[a-z]{3,}", plain)):
        for number, spellings in enumerate(_MONTHS, start=1):
            if re.match(spellings, word):
                return number
    return None
