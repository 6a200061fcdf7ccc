"""Opening hours: the times of the day and of the week at which a series has no rows.

Forecasts skip them, and they add no distance: Monday's opening is one step from Friday's close.
Each time of the week, and then each time of the day, has a score. Absences raise it.
A part of the year may be closed too.
"""

from chaintree.learn.features.durations import DAY
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import I8, Ints, Record
from chaintree.learn.series.time import closures
from chaintree.learn.series.time.closures import Closure
from chaintree.learn.series.time.grid import Grid

LEAST_SCORE, GREATEST_SCORE = -4, 16
# A time is closed after so many absences that chance would close one this often.
LEAST_ABSENCES, CHANCE = 2, 0.02
# A longer gap is an outage, and says nothing of the hours.
LONGEST_CLOSURE = 5 * DAY
# A forecast that is further ahead than this is far enough, whatever is closed after it.
MOST_YEARS = 8


class Attendance(Record):
    rows: I8
    has_gaps: I8
    absences: I8  # at times that usually have a row
    needed: I8  # the score from which a time is closed
    closure: Closure


@kernel
def start(attendance: Attendance, scores: Ints, tick: int) -> None:
    attendance.rows = attendance.has_gaps = attendance.absences = scores[:] = 0
    attendance.needed = LEAST_ABSENCES
    closures.start(attendance.closure, tick)


@kernel
def is_closed(grid: Grid, attendance: Attendance, scores: Ints, tick: int) -> bool:
    is_off_season = closures.reopening(grid, attendance.closure, tick) > tick
    return is_off_season or _is_closed_hour(grid, attendance, scores, tick)


@kernel
def _is_closed_hour(grid: Grid, attendance: Attendance, scores: Ints, tick: int) -> bool:
    if not attendance.has_gaps:
        return False
    if scores[tick % grid.week] >= attendance.needed:
        return True
    return bool(grid.day > 0 and scores[grid.week + tick % grid.day] >= attendance.needed)


@kernel
def note_row(grid: Grid, attendance: Attendance, scores: Ints, tick: int) -> None:
    closures.note_row(grid, attendance.closure, tick)
    if not grid.week or not len(scores):
        return
    for place in (tick % grid.week, grid.week + tick % max(grid.day, 1)):
        scores[place] = max(scores[place] // 2 - 2, LEAST_SCORE)
    attendance.rows += 1
    rate = (attendance.absences + 0.5) / (attendance.rows + attendance.absences + 1.0)
    attendance.needed, chance = LEAST_ABSENCES, rate * rate
    while chance * grid.week > CHANCE and attendance.needed <= GREATEST_SCORE:
        attendance.needed, chance = attendance.needed + 1, chance * rate


@kernel
def note_gap(grid: Grid, attendance: Attendance, scores: Ints, after: int, before: int) -> None:
    """There was no row between these two ticks."""
    closures.note_gap(grid, attendance.closure, after + 1, before)
    if not grid.week or not len(scores) or (before - after - 1) * grid.seconds > LONGEST_CLOSURE:
        return
    for tick in range(after + 1, before):
        attendance.has_gaps = 1
        attendance.absences += scores[tick % grid.week] < 0
        for place in (tick % grid.week, grid.week + tick % max(grid.day, 1)):
            scores[place] = min(scores[place] + 1, GREATEST_SCORE)


@kernel
def next_open(grid: Grid, attendance: Attendance, scores: Ints, tick: int) -> int:
    later = first = closures.reopening(grid, attendance.closure, tick + 1)
    for _ in range(grid.week):
        if not _is_closed_hour(grid, attendance, scores, later):
            return later
        later = closures.reopening(grid, attendance.closure, later + 1)
    return first


@kernel
def open_between(grid: Grid, attendance: Attendance, scores: Ints, after: int, before: int) -> int:
    """How many ticks between these two are open."""
    closure, count = attendance.closure, _open_hours(grid, attendance, scores, after, before)
    if closure.start == closure.end:
        return count
    first = closures.years_between(grid, closure.start, after)
    last = closures.years_between(grid, closure.start, before) + 1
    for years in range(first, min(last, first + MOST_YEARS) + 1):
        start = max(closures.years_on(grid, closure.start, years) - 1, after)
        end = min(closures.years_on(grid, closure.end, years), before)
        count -= _open_hours(grid, attendance, scores, start, end)
    return max(count, 0)


@kernel
def _open_hours(grid: Grid, attendance: Attendance, scores: Ints, after: int, before: int) -> int:
    count = before - after - 1
    if not attendance.has_gaps or count <= 0:
        return max(count, 0)
    weeks, rest = count // grid.week, count % grid.week
    total = 0
    for place in range(grid.week if weeks else rest):
        if not _is_closed_hour(grid, attendance, scores, after + 1 + place):
            total += weeks + (place < rest)
    return total
