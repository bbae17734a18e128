"""Logs that are neither tables nor bags: what shows each, and how to turn it into a table."""

import re
import shlex
from contextlib import suppress
from pathlib import Path

from distdiff_ros.validate import InputError

BABEL = 'gpsbabel -t -i %s -f {log} -o unicsv,utc=0,prec=9 -F {table}'
MAVLOG = 'mavlogdump.py --format csv --types %s {log} > {table}'
# GPSBabel takes nothing before a sentence, and no fix without a date. It skips GNS, and is a sample
# late if it reads RMC beside GGA.
NMEA = "grep -ao '[$].*' {log} | %s" + BABEL.replace('{log}', '-') % 'nmea,date=20000101%s'
GNS_AS_GGA = r"sed -En 's/GNS,(([^,]*,){{5}})[^,]*,([^*]*).*/GGA,\11,\3/p' | "
ECHO = r'(?m)^ *(stamp|position|pose|data|x|latitude):.*\n(.*\n){0,400}?---'
FORMATS = (  # the first that fits the file's first bytes, less its zeros
    ('a PX4 ULog', r'\AULog\x01', 'ulog2csv -m vehicle_local_position {log}'),
    ('an ArduPilot DataFlash log', r'\A\xa3\x95|\AFMT, ?128,', MAVLOG % 'POS'),
    ('a MAVLink .tlog', r'(?s)\A[\x04-\x07].{3,6}[\xfd\xfe]', MAVLOG % 'GLOBAL_POSITION_INT'),
    ('a Betaflight or INAV log', r'\AH Product:Blackbox', 'blackbox_decode {log}'),
    ('NMEA', r'\$[A-Z]{2}GGA,', NMEA % ('', ',gprmc=0')),
    ('NMEA', r'\$[A-Z]{2}(RMC|GLL),', NMEA % ('', '')),
    ('NMEA', r'\$[A-Z]{2}GNS,', NMEA % (GNS_AS_GGA, '')),
    ('GPX', r'<gpx[\s>]', BABEL % 'gpx'),
    ('KML', r'<kml[\s>]', BABEL % 'kml'),
    ('TCX', r'<TrainingCenterDatabase', BABEL % 'gtrnctr'),
    ('a Garmin FIT file', r'(?s)\A[\x0c\x0e].{3,7}\.FIT', BABEL % 'garmin_fit'),
    ('an IGC flight log', r'\nHFDTE', BABEL % 'igc'),
    ('compressed with gzip', r'\A\x1f\x8b', 'gzip -dc {log} > {table}'),
    ('the output of `ros2 topic echo`', ECHO, 'Run that again with `--csv`, or record a bag'),
    ('a bag', r'\A(\x89MCAP|#ROSBAG|SQLite format)', 'End its name in .mcap, .bag or .db3'),
    ('a u-blox UBX log', r'\A\xb5\x62', 'Export it as CSV from u-center'),
    ('a spreadsheet or an archive', r'\A(PK\x03\x04|\xd0\xcf\x11\xe0)', 'Save the table as CSV'),
    ('a C3D file', r'\A\x02\x50', "Export it as CSV from the motion capture's software"),
    ("a video's subtitles", r'\d,\d{3} --> \d', 'Export the flight record as CSV instead'),
    ('JSON', r'\A[^\w#]{0,20}\{\s*"', 'Save it as CSV, with a row for each moment'),
)


def check_format(path: Path) -> None:
    """Raise if a file is of one of these formats. Of other faults, `read_text` tells."""
    start = b''
    with suppress(OSError):
        if path.is_file():  # and no pipe, which would block
            with path.open('rb') as file:
                start = file.read(20_000).replace(b'\0', b'')
    for name, sign, way in FORMATS:
        if re.search(sign.encode(), start):
            command = way.format(log=shlex.quote(str(path)), table=shlex.quote(f'{path}.csv'))
            way = way if command == way else f'Convert it with `{command}`, and name the result'
            raise InputError(f'this is {name}, not a table. {way}.')
