"""Dates and clock times, as seconds."""

import re
from contextlib import suppress
from datetime import datetime
from decimal import Decimal
from itertools import product

import numpy as np
from dateutil import parser

from distdiff_ros.maths import Floats
from distdiff_ros.tools.recordings.cells import is_number
from distdiff_ros.validate import InputError, show

ORDERS = ('dmy', 'mdy', 'ymd')  # of day, month and year
SPELLINGS = ('hhmmss', 'mmss', *ORDERS)  # what `time_unit` may say of dates and clock times
DATE = re.compile(r'\d{1,4}([-/.])\w{1,9}\1\d{1,4}')
# A clock time is found by its shape. The library reads all of it but the seconds, so it is needed
# only once a minute, and no digit of the fraction is lost.
_CLOCK = (
    r'(?P<hour>\d\d?)(?P<mark>{})(?P<minute>\d\d?)(?P=mark)'
    r'(?P<seconds>(?:[0-5]?\d|60)(?:[.,]\d+|:\d{{3}})?)(?P<zone>(?:[^\d.,:].*)?)'
)
_WITH_COLONS = re.compile(r'(?:\d+ days?,? )?(?P<date>.*?)(?<!\d)' + _CLOCK.format(':'))
_WITHOUT = re.compile(
    r'(?P<date>[\w/.-]{6,11}?)[ T_-](?=(\d\d[-._]?){3})' + _CLOCK.format('[-._]?')
)
_YEAR_FIRST = re.compile(r'\d{4}[-/.]|(19|20)\d\d[01]\d{3}')  # and then the month, always
NO_TIME = (
    'line {}: {} is not a time with its seconds. Write times as in 2025-03-04 10:59:56.20, and '
    'remove rows that are not data. If 10:59 is minutes and seconds, set `time_unit: mmss`.'
)


def is_moment(cell: str) -> bool:
    """Return whether a cell is written as a clock time, with or without a date."""
    return len(cell) < 60 and bool(re.search(r'\d:\d', cell) or _WITHOUT.fullmatch(cell))


def read_moments(lines: list[int], cells: list[str], days: list[str], spelling: str) -> Floats:
    """Return the seconds of a column of moments. `days` are the cells of a column of dates."""
    cells = [_with_colons(cell, spelling) if len(cell) < 60 else '' for cell in cells]
    minutes, seconds = [], []
    firsts: dict[str, int] = {}  # the line on which each minute begins
    for line, cell, day in zip(lines, cells, days, strict=True):
        if not (found := _WITH_COLONS.fullmatch(cell) or _WITHOUT.fullmatch(cell)):
            raise InputError(NO_TIME.format(line, show(cell)))
        date = found['date'].rstrip(' T_,:-').replace(':', '-') or day[:60]
        minutes.append(f'{date} {found["hour"]}:{found["minute"]}:00 {found["zone"]}'.strip())
        seconds.append(float(re.sub('[,:]', '.', found['seconds'])))
        firsts.setdefault(minutes[-1], line)
    offsets = dict(zip(firsts, _offsets(firsts, spelling), strict=True))
    time = np.array([offsets[minute] for minute in minutes]) + seconds
    # With no date a clock starts again at midnight, and one with no hours does so every hour.
    cycle = 0 if date else 3600 if all(minute.startswith('0:') for minute in firsts) else 86400
    return time + cycle * np.cumsum(np.diff(time, prepend=time[0]) < -cycle / 2)


def _with_colons(cell: str, spelling: str) -> str:
    """Return 105956.2, where `time_unit` allows it, or 59:56.2 as hours, minutes and seconds."""
    found = re.fullmatch(r'(\d+)(:\d\d([.,]\d+)?)', cell)
    if found and (found[3] or spelling == 'mmss'):
        return '{}:{}'.format(*divmod(int(found[1]), 60)) + found[2]
    if not (spelling and is_number(cell)):
        return cell
    digits, point, fraction = f'{Decimal(cell.replace(",", ".")):f}'.partition('.')
    digits = digits.zfill(6)
    return f'{digits[:-6]} {digits[-6:-4]}:{digits[-4:-2]}:{digits[-2:]}{point}{fraction}'


def _offsets(firsts: dict[str, int], spelling: str) -> Floats:
    """Return each minute's seconds since the first, in the reading that makes the log shortest.

    So a date with no year passes no leap day, and the 25 of 25-Mar-04 is found to be the year.
    """
    zones = list(dict.fromkeys(re.findall(r'(?m):00 .*?([A-Z]{3,})[^+\n-]*$', '\n'.join(firsts))))
    if len(zones) > 1:
        raise InputError(f'the zone changes to {zones[1]}. Save times in UTC, or as in +01:00.')
    readings = []
    for order, year in product([spelling] if spelling in ORDERS else ORDERS, (2001, 2000)):
        moments = {minute: _parse(minute, order, year) for minute in firsts}
        if len(read := [moment for moment in moments.values() if moment]) == len(firsts):
            offsets = np.array([(moment - read[0]).total_seconds() for moment in read])
            readings.append((bool((np.diff(offsets) < 0).any()), offsets[-1], order, offsets))
    if not readings:
        wrong = next(minute for minute in firsts if not moments[minute])
        raise InputError(NO_TIME.format(firsts[wrong], show(wrong)))
    readings.sort(key=lambda reading: reading[:2], reverse=True)
    spans = {order: span for goes_back, span, order, _ in readings if not goes_back}
    if len(set(spans.values())) > 1 and not re.match(r'[^:]*[A-Za-z]{3}', next(iter(firsts))):
        raise InputError(
            f'the date of {show(list(firsts)[-1])} can be read in several ways. Give the order of '
            f'day, month and year: {" or ".join(f"`time_unit: {order}`" for order in spans)}.'
        )
    return readings[-1][-1]


def _parse(text: str, order: str, year: int) -> datetime | None:
    with suppress(ValueError, OverflowError):
        moment: datetime = parser.parse(
            re.sub(r'(UTC|GMT)(?=[+-])', '', text),  # or the library turns the sign, as POSIX does
            default=datetime(year, 1, 1),
            dayfirst=order == 'dmy' and not _YEAR_FIRST.match(text),
            yearfirst=order == 'ymd',
            tzinfos=lambda _, offset: offset or 0,
        )
        moment.utcoffset()  # raises if there is no such zone
        return moment
    return None
