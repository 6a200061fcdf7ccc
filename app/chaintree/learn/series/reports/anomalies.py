"""A series' anomalies: what its detector finds, and its silence while other series go on."""

import math

from chaintree.learn.anomalies import detector
from chaintree.learn.anomalies.detector import LEAST_ROWS, LIMIT, NONE, SHIFT_ROWS, Label
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import F4, F8, I2, I4, I8, Record, double
from chaintree.learn.rounds import Round
from chaintree.learn.series.ensemble.quantiles import CENTRE
from chaintree.learn.series.history.errors import SEASONAL_NAIVE
from chaintree.learn.series.time.grid import Grid
from chaintree.learn.series.time.position import ANNOUNCED, NEW_UNIT, SET_ASIDE, Position

# A series is silent once it is this many of its longest pauses behind, and this many steps more.
PAUSES, MORE_STEPS = 3.0, 2
PAUSE_MEMORY, LONGEST = 2000, 1 << 30
# Until a series has seen each time of the week, a weekend is a surprise.
FIRST_WEEK_CAUTION = 3.0
# The next cycles' forecasts repeat some of an episode, and err the other way.
ECHO_CAUTION, DECLARED_ECHO_CAUTION = 4.0, 100.0


class Watch(Record):
    """One series. All zeros at first."""

    detector: detector.State
    tick: I8  # its latest
    wall: F8
    before_leap: I8  # its latest before it last moved far on, which may have been a slipped date
    last_row: I8  # of those observed; 0 if it has had none
    age: I4  # the ticks since its first
    pause: F4  # the most ticks that the model has lately moved between two of its rows
    since_episode: I4  # ticks since the latest one's last row
    episode_ticks: I4  # 0 if there has been none
    was_declared: I2  # and so not reported
    is_silent: I2


@kernel
def judge(
    grid: Grid, watch: Watch, position: Position, round: Round, caution: float
) -> tuple[int, float]:
    """A kind or NONE, and a score. `move_on` follows."""
    state, said, steps = watch.detector, round.forecast, position.tick - watch.tick
    centre = float(said.advice[CENTRE])
    if position.adjustment.is_special or position.verdict == ANNOUNCED:
        caution = math.inf
    is_declared = math.isinf(caution)
    if watch.age < grid.week + grid.day and grid.day:
        caution *= FIRST_WEEK_CAUTION
    if (round.y - centre) * state.sign < 0 and _is_echo(grid, watch, watch.since_episode + steps):
        caution *= DECLARED_ECHO_CAUTION if watch.was_declared else ECHO_CAUTION
    is_outlier, is_new_level = position.verdict == SET_ASIDE, position.verdict == NEW_UNIT
    guide = float(said.advice[SEASONAL_NAIVE])
    label = Label(round.y, centre, said.spread, guide, caution, is_outlier, is_new_level)
    if steps <= 0:
        return detector.judge(state, label)
    kind, score = detector.update(state, label)
    if kind != NONE or (is_declared and abs(score) > LIMIT):
        is_going_on = watch.episode_ticks > 0 and watch.since_episode == 0
        watch.episode_ticks = min(watch.episode_ticks + steps, grid.short) if is_going_on else 1
        watch.since_episode, watch.was_declared = -min(steps, LONGEST), is_declared
    return kind, score


@kernel
def is_undone(grid: Grid, watch: Watch, tick: int) -> bool:
    """Whether this row shows that the series' latest tick came from a wrong date."""
    goes_on = watch.before_leap < tick <= watch.before_leap + grid.far or not watch.age
    return bool(watch.last_row and goes_on and watch.tick - tick > grid.far)


@kernel
def move_on(grid: Grid, watch: Watch, position: Position, present: int, row: int) -> None:
    """After a row that has a time. `present` is the tick that the model had reached before it."""
    steps = position.tick - watch.tick if watch.last_row else 0
    if steps > 0:
        pause = double(watch.pause) * (1.0 - 1.0 / PAUSE_MEMORY)
        seen = min(max(steps, present - watch.tick), LONGEST)
        # One outage must not hide the next, so the pauses that a series is allowed grow by degrees.
        watch.pause = max(pause, min(seen, patience(watch)) if watch.is_silent else seen)
        watch.age = min(watch.age + steps, LONGEST)
        watch.since_episode = min(watch.since_episode + steps, LONGEST)
        if steps > grid.far:
            watch.before_leap = watch.tick
    if steps > 0 or not watch.last_row:
        watch.tick, watch.wall, watch.is_silent = position.tick, position.wall, 0
    watch.last_row = row


@kernel
def patience(watch: Watch) -> float:
    return PAUSES * double(watch.pause) + MORE_STEPS


@kernel
def falls_silent(watch: Watch, present: int, row: int, series: int) -> bool:
    """True once for each silence. One series that runs ahead by itself silences no other."""
    if watch.is_silent or watch.detector.rows < LEAST_ROWS:
        return False
    has_missed_rows = row - watch.last_row > patience(watch) * (series - 1) / 4
    watch.is_silent = has_missed_rows and present - watch.tick > patience(watch)
    return bool(watch.is_silent)


@kernel
def _is_echo(grid: Grid, watch: Watch, since: int) -> bool:
    """After a shift, the whole of the next cycle mixes the old level with the new."""
    if watch.episode_ticks >= SHIFT_ROWS and since <= grid.short:
        return True
    for season in (grid.short, grid.long):
        if season > 1 and watch.episode_ticks and -1 <= season - since <= watch.episode_ticks:
            return True
    return False
