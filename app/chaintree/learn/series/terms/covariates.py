"""Covariates as terms and as inputs to the groves, and what it costs not to know one.

The lags already hold a covariate's past effect. So a number enters the regression as its distance
from the series' usual value, from its last, and from that of a cycle ago.
"""

import math
from typing import NamedTuple

from chaintree.learn.features.durations import DAY, HOUR, WEEK
from chaintree.learn.losses import clip
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import F8, I8, Floats, Ints, Record, Table, double
from chaintree.learn.series.history.series import History
from chaintree.learn.series.terms.example import FIRST_NUMERIC, NUMBER_NAMES, Example
from chaintree.learn.series.terms.table import COVARIATE_LIMIT, softened
from chaintree.learn.series.time.clock import time_of
from chaintree.learn.series.time.gregorian import THURSDAY, first_day, month_and_day
from chaintree.learn.series.time.grid import Grid

# A grove's inputs begin with the hour and the weekday, and then come the series' features.
CALENDAR_INPUTS = 2
MEMORY, COST_MEMORY = 2000, 200
# A covariate that at least this share of rows have is unknown where it is absent. For any other,
# such as a holiday's name, absence is a value like the rest.
USUALLY_PRESENT = 0.9
# One that came in a few stray rows must not be missed in all the others.
LEAST_ROWS = 8
LARGEST_DISTANCE = 8.0
LARGEST_NUMBER = 1e30


class Source(Record):
    """One column of the rows that is a covariate."""

    column: I8
    is_category: I8
    numeric: I8  # its place among those that the regression uses, or -1
    input: I8  # its place among the covariates' inputs to a grove
    rows: I8  # since it first came
    presence: F8
    last: F8
    mean: F8  # over all series
    deviation: F8
    distances: I8  # that its spread is the root mean square of
    trials: I8
    cost: F8  # the mean square of what forecasts move by without it


class Known(NamedTuple):
    """A row's covariates."""

    sources: Table[Source]
    spreads: Floats
    values: Floats
    hidden: int  # numbers one to do without, or is -1


@kernel
def is_unknown(source: Source, values: Floats) -> bool:
    is_usual = source.presence >= USUALLY_PRESENT and source.rows >= LEAST_ROWS
    return is_usual and math.isnan(values[source.column])


@kernel
def unknown_share(sources: Table[Source], values: Floats, cost_of_all: float) -> float:
    """How much of what the covariates tell is missing from this row, from 0 to 1."""
    share, known = 0.0, 0
    for number in range(len(sources)):
        source = sources[number]
        known += not math.isnan(values[source.column])
        if is_unknown(source, values):
            share += source.cost / cost_of_all if source.trials and cost_of_all > 0 else 1.0
    return 1.0 if share > 0 and not known else min(share, 1.0)


@kernel
def first_term(numeric: int) -> int:
    """The column of a numeric covariate's first term."""
    return FIRST_NUMERIC + len(NUMBER_NAMES) * numeric


@kernel
def describe_row(
    grid: Grid, history: History, tick: int, key_columns: Ints, values: Floats, inputs: Floats
) -> None:
    """The inputs that come before the covariates."""
    wall = time_of(grid, history.series.clock, tick)
    days = math.floor(wall / DAY)
    inputs[0], inputs[1] = (wall - days * DAY) / HOUR, (days + THURSDAY) % 7
    if grid.seconds >= WEEK:  # too long for hours and weekdays: the day of the year stands in
        inputs[0], inputs[1] = days - first_day(month_and_day(days)[0] // 12 * 12), 0.0
    for place in range(len(key_columns)):
        column = key_columns[place]
        inputs[CALENDAR_INPUTS + place] = values[column] if column >= 0 else math.nan


@kernel
def describe(history: History, known: Known, example: Example, inputs: Floats) -> float:
    """Fill in the numeric terms, and the covariates' inputs. Returns the share that are absent.

    An unknown covariate is taken to be as it was a cycle ago.
    """
    length, absent, like = len(history.covariates), 0, max(example.cycle_ago, history.series.begun)
    for number in range(len(known.sources)):
        source = known.sources[number]
        value = math.nan if number == known.hidden else float(known.values[source.column])
        is_guessed = number == known.hidden or is_unknown(source, known.values)
        absent += math.isnan(value)
        inputs[source.input] = source.last if is_guessed else value
        if source.numeric < 0:
            continue
        latest = history.covariates[example.origin % length, source.numeric]
        cycle_ago = double(history.covariates[like % length, source.numeric].last)
        if is_guessed and not math.isnan(cycle_ago):
            value = inputs[source.input] = cycle_ago
        first, spread = first_term(source.numeric), known.spreads[source.numeric]
        references = (double(latest.usual), double(latest.last), cycle_ago)
        for place in range(len(NUMBER_NAMES)):
            example.terms[first + place] = example.lever * _distance(
                value, references[place], spread
            )
        inputs[source.input + 1] = _distance(value, references[0], spread)
    return absent / max(len(known.sources), 1)


@kernel
def note(history: History, sources: Table[Source], values: Floats, tick: int) -> None:
    """Keep a row's numbers in its series' ring."""
    for number in range(len(sources)):
        source = sources[number]
        if source.numeric >= 0:
            value = float(values[source.column])
            kept = value if math.isnan(value) else clip(value, -LARGEST_NUMBER, LARGEST_NUMBER)
            history.covariates[tick % len(history.covariates), source.numeric].given = kept


@kernel
def follow_spreads(
    history: History, sources: Table[Source], spreads: Floats, values: Floats, origin: int
) -> None:
    for number in range(len(sources)):
        source = sources[number]
        if source.numeric < 0:
            continue
        usual = double(history.covariates[origin % len(history.covariates), source.numeric].usual)
        distance, spread = abs(float(values[source.column]) - usual), spreads[source.numeric]
        if not math.isnan(distance):
            source.distances += 1
            # One wild value may double the spread, and no more.
            memory = min(source.distances, MEMORY)
            most = spread * math.sqrt(3.0 * memory + 100.0) if spread > 0 else LARGEST_NUMBER
            square = spread * spread
            spreads[source.numeric] = math.sqrt(
                square + (min(distance, most) ** 2 - square) / memory
            )


@kernel
def follow(sources: Table[Source], values: Floats) -> None:
    for number in range(len(sources)):
        source = sources[number]
        value = float(values[source.column])
        source.rows += 1
        rate = 1.0 / min(source.rows, MEMORY)
        source.presence += rate * ((not math.isnan(value)) - source.presence)
        if not math.isnan(value):
            source.last, number_kept = value, clip(value, -LARGEST_NUMBER, LARGEST_NUMBER)
            source.mean += rate * (number_kept - source.mean)
            source.deviation += rate * (abs(number_kept - source.mean) - source.deviation)


@kernel
def add_trial(source: Source, moved: float) -> None:
    source.trials += 1
    source.cost += (moved * moved - source.cost) / min(source.trials, COST_MEMORY)


@kernel
def _distance(value: float, reference: float, spread: float) -> float:
    distance = (value - reference) / spread if spread > 0 else 0.0
    bounded = clip(distance, -LARGEST_DISTANCE, LARGEST_DISTANCE) if distance == distance else 0.0
    return softened(bounded, COVARIATE_LIMIT)
