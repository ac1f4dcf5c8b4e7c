"""Small invented files in the shapes that instruments write."""

import io
from datetime import UTC, datetime

from xlsxwriter import Workbook

from ingest import ReadOptions, read_file
from ingest.readings import from_microseconds

SURVEYED = datetime(2025, 4, 1, 9, tzinfo=UTC)

PLAIN = """time,sensor,value,unit
2025-03-13T14:00:00Z,pin,14.25,%
2025-03-14T00:00:00Z,gauge,-1.5,mm
"""
TOA5 = """"TOA5","Tower","CR1000X","1","CR1000X.Std.05","CPU:tower1.CR1X","101","Hourly"
"TIMESTAMP","RECORD","Pin(1,2)","AirT","AirT_TMx"
"TS","RN","%","Deg F",""
"","","Avg","Smp","TMx"
"2025-03-13 01:00:00",7999,14.2,50,"2025-03-13 00:10:00"
"2025-03-13 02:00:00",8000,"NAN",-7999,"2025-03-13 01:10:00"
"TOA5","Tower","CR1000X","1","CR1000X.Std.05","CPU:tower2.CR1X","202","Hourly"
"TIMESTAMP","RECORD","Pot","Pin(1,2)"
"TS","RN","mm","%"
"","","Smp","Avg"
"2025-03-13 03:00:00",0,7999,14.4
"""
HOBO = """"Plot Title: Level 4"
"#","Date Time, GMT-07:00","Temp, °F (LGR S/N: 1, SEN S/N: 1)","RH, % (LGR S/N: 1, SEN S/N: 1)",\
"Coupler Detached (LGR S/N: 1)"
1,03/04/25 11:00:00 PM,41.0,80.5,Logged
2,03/04/25 11:20:07 PM,,,Logged
3,03/05/25 12:00:00 AM,42.8,81.5,
"""
BOOK = """Level book, 1 April
Point,BS (m),IS (m),FS (m),RL (m)
BM1,1.500,,,100.000
A-L1,,0.250,,
TP1,2.000,,0.500,
A-L2,1.100,,0.400,
BM1,,,3.699,
Sum,4.600,,4.599,
"""
POINTS = "101,5000.10,2000.20,103.582,COL\n102,5006.10,2000.20,103.591,COL\n"


def gsi(width=8):
    """BM1 at 0; an intermediate sight to M1; turning point 7 with its height in another unit; back to BM1."""

    def line(*words):
        return "*" * (width == 16) + "".join(f"{head}{str(data).rjust(width, '0')} " for head, data in words)

    return "\n".join(
        [
            line(("410001+", "?......1")),
            line(("110002+", "BM1"), ("83..58+", 0)),
            line(("110003+", "BM1"), ("32...8+", 1000000), ("331.28+", 150000)),
            line(("110004+", "M1"), ("32...8+", 500000), ("333.28+", 160025)),
            line(("110005+", "M1"), ("83..28-", 10025)),
            line(("110006+", 7), ("32...8+", 1000000), ("332.28+", 50000)),
            line(("110007+", 7), ("573..8+", 0), ("83..26+", 10000)),
            line(("110008+", 7), ("331.28+", 40000)),
            line(("110009+", "BM1"), ("332.28+", 139960)),
            line(("110010+", "BM1"), ("83..28+", 40)),
        ]
    )


def m5():
    """Line 1 has a cancelled sight, and resumes after line 2."""

    def line(kind, info, number, first="", height=None):
        last = "" if height is None else f"Z  {height:14.5f} m"
        return f"For M5|Adr     1|{kind:<3} {info:<23}{number:>4}|{first:<22}|{'':<22}|{last:<22}| "

    return "\r\n".join(
        [
            line("TO", "Start-Line         BF", 1),
            line("KD1", "     BM1", 1, height=10),
            line("KD1", "       9#####", 1, height=10.9),
            line("KD1", "       9", 1, height=10.5),
            line("TO", "Start-Line         BF", 2),
            line("KD1", "      M1", 2, height=0),
            line("KD1", "      M2", 2, height=0.25),
            line("TO", "Cont-Line", 1),
            line("KD1", "      M1", 1, "Rz        1.00000 m", 10.75),
            line("KD1", "     BM1", 1, height=10.0004),
            line("KD1", "     BM1", 1, "Sh        0.00040 m", 10),
            line("KD2", "     BM1", 1, height=10.0004),
        ]
    )


def workbook(**sheets):
    file = io.BytesIO()
    with Workbook(file, {"default_date_format": "yyyy-mm-dd hh:mm"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for index, row in rows.items() if isinstance(rows, dict) else enumerate(rows):
                sheet.write_row(index, 0, row)
    return file.getvalue()


def read(content, **options):
    return read_file(content.encode() if isinstance(content, str) else content, ReadOptions(**{"zone": UTC} | options))


def rows(content, **options):
    """Sorted (time, sensor, value, unit)."""
    found = read(content, **options).readings
    times = [f"{from_microseconds(time):%Y-%m-%d %H:%M}" for time in found.time]
    return sorted(zip(times, found.sensor, found.value.tolist(), found.unit, strict=True))
