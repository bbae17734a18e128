"""Dates and clock times, as seconds."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import datetime
from decimal import Decimal

from dateutil import parser

from distdiff_ros.tools.recordings.cells import is_number
from distdiff_ros.validate import InputError, show

HOUR, DAY = 3600, 86400
ORDERS = ('dmy', 'mdy', 'ymd')  # of day, month and year
SPELLINGS = ('hhmmss', 'mmss', *ORDERS)  # what `time_unit` may say of dates and clock times
DATE = re.compile(r'\d{1,4}([-/.])\w{1,9}\1\d{1,4}')
# A clock time is found by its shape. The library reads all of it but the seconds, so it is needed
# only once a minute, and no digit of the fraction is lost.
_CLOCK = (
    r'(?P<hour>\d\d?)(?P<mark>{})(?P<minute>\d\d?)(?P=mark)(?P<second>[0-5]?\d|60)'
    r'(?P<fraction>[.,]\d+|:\d{{3}})?(?P<zone>(?:[^\d.,:].*)?)'
)
_WITH_COLONS = re.compile(r'(?:\d+ days?,? )?(?P<date>.*?)(?<!\d)' + _CLOCK.format(':'))
_WITHOUT = re.compile(
    r'(?P<date>[\w/.-]{6,11}?)[ T_-](?=(?:\d\d[-._]?){3})' + _CLOCK.format('[-._]?')
)
_DIGITS = re.compile(r'(\d{1,14})([.,]\d+)?')  # hhmmss.ss, perhaps after a date
_MINUTES = re.compile(r'(\d+):([0-5]\d)([.,]\d+)?')
_YEAR_FIRST = re.compile(r'\d{4}[-/.]|(19|20)\d\d[01]\d{3}')  # and then the month, always


def is_moment(cell: str) -> bool:
    """Return whether a cell is written as a clock time, with or without a date."""
    return len(cell) < 60 and bool(re.search(r'\d:\d', cell) or _WITHOUT.fullmatch(cell))


def parse(text: str, order: str = 'mdy') -> datetime | None:
    """Return the moment that a text gives, if it gives one. With no zone it is taken as UTC."""
    with suppress(ValueError, OverflowError):
        moment: datetime = parser.parse(
            re.sub(r'(UTC|GMT)(?=[+-])', '', text),  # or the library turns the sign, as POSIX does
            default=datetime(2000, 1, 1),
            dayfirst=order == 'dmy' and not _YEAR_FIRST.match(text),
            yearfirst=order == 'ymd',
            tzinfos=lambda _, offset: offset or 0,
        )
        moment.utcoffset()  # raises if there is no such zone
        return moment
    return None


class Dates:
    """Reads one column's moments in turn, as seconds from the start of the first one's minute."""

    def __init__(self, spelling: str) -> None:
        self._spelling = spelling
        self._orders = [spelling] if spelling in ORDERS else list(ORDERS)  # that fit so far
        self._starts: dict[str, datetime] = {}  # the first minute, as read in each order
        self._minute, self._offset = '', 0  # the latest minute's text, and its seconds
        self._zone_name = ''

    def read(self, cell: str, date: str) -> Decimal:
        """Return the seconds of a cell, given that of the column of dates if there is one."""
        text = cell
        if found := _MINUTES.fullmatch(cell):
            if not (found[3] or self._spelling == 'mmss'):
                raise InputError(
                    f'{show(cell)} may be hours and minutes, or minutes and seconds. For the '
                    'latter, set `time_unit: mmss`. Otherwise save the times with their seconds.'
                )
            self._offset = self._wrapped(60 * int(found[1]), HOUR)
            return self._offset + _seconds(found[2], found[3])
        if is_number(cell) and 'e' in cell.lower():
            text = f'{Decimal(cell.replace(",", ".")):f}'
        if self._spelling and (found := _DIGITS.fullmatch(text)):
            d = found[1].zfill(6)
            text = f'{d[:-6]} {d[-6:-4]}:{d[-4:-2]}:{d[-2:]}{found[2] or ""}'
        if len(text) < 60 and (found := _WITH_COLONS.fullmatch(text) or _WITHOUT.fullmatch(text)):
            date = found['date'].rstrip(' T_,:-').replace(':', '-') or date
            minute = f'{date} {found["hour"]}:{found["minute"]}:00 {found["zone"]}'.strip()
            if minute == self._minute or self._begin(minute, date, found['zone']):
                return self._offset + _seconds(found['second'], found['fraction'])
        raise InputError(
            f'{show(cell)} is not a time with its seconds. Write times as in '
            '2025-03-04 10:59:56.20 or 10:59:56.20, and remove rows that are not data.'
        )

    def _begin(self, minute: str, date: str, zone: str) -> bool:
        """Move on to another minute. Return whether it could be read."""
        if len(self._orders) > 1 and re.search('[A-Za-z]', date):
            self._orders = ['dmy']  # a month in words, as in 05-Mar-25
        offsets = {}
        for order in self._orders:
            if moment := parse(minute, order):
                start = self._starts.setdefault(order, moment)
                offsets[order] = round((moment - start).total_seconds())
        if not offsets:
            return False
        # While the day stays the same, so does the time since the start, in whichever order.
        self._orders = [order for order in offsets if offsets[order] >= self._offset] or [*offsets]
        if len({offsets[order] for order in self._orders if offsets[order] >= self._offset}) > 1:
            raise InputError(
                f'the date {show(date)} can be read in several ways. Give the order of day, month '
                f'and year: {" or ".join(f"`time_unit: {order}`" for order in self._orders)}.'
            )
        name = ''.join(re.findall(r'[A-Z]{3,}', zone))
        if self._minute and name != self._zone_name and not re.search(r'[+-]\d', zone):
            raise InputError(f'the zone changes to {name}. Save times in UTC, or as in +01:00.')
        offset = offsets[self._orders[0]]
        self._offset = offset if date else self._wrapped(offset, DAY)
        self._minute, self._zone_name = minute, name
        return True

    def _wrapped(self, offset: int, cycle: int) -> int:
        """Return the offset of a clock that starts again each cycle: at midnight, or each hour."""
        return offset + cycle * max(round((self._offset - offset) / cycle), 0)


def _seconds(whole: str, fraction: str | None) -> Decimal:
    return Decimal(f'{whole}.{(fraction or ".0")[1:]}')
