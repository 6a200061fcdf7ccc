"""The flags that say how to read a data file, and what model to make of it."""

from pathlib import Path
from typing import get_args

import click

from chaintree.cli.options import together
from chaintree.learn.features.dates import DateOrder
from chaintree.tables.options import ColumnType, Decimal

_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_STEP_NAMES = {"hour": "PT1H", "day": "P1D", "week": "P1W", "month": "P1M", "quarter": "P3M"}
_STEP_NAMES |= {"minute": "PT1M", "year": "P1Y"}
_MOST_LEVELS = 99


def _types(_context: object, _option: object, given: tuple[str, ...]) -> dict[str, str]:
    types = {name: kind for name, _, kind in (pair.rpartition("=") for pair in given)}
    if "" in types or not set(types.values()) <= set(get_args(ColumnType)):
        raise click.BadParameter("write COLUMN=number, COLUMN=category or COLUMN=datetime")
    return types


def _ranges(
    _context: object, _option: object, given: tuple[str, ...]
) -> dict[str, dict[str, float]]:
    ranges = {}
    for name, _, ends in (pair.rpartition("=") for pair in given):
        try:
            low, high = map(float, ends.split(":"))
        except ValueError:
            raise click.BadParameter("write COLUMN=LOW:HIGH, as in hour=0:23") from None
        ranges[name] = {"low": low, "high": high}
    return ranges


def _separator(_context: object, _option: object, given: str | None) -> str | None:
    separator = given and _SEPARATOR_NAMES.get(given.lower(), given)
    if separator is not None and (len(separator) != 1 or separator in '"\r\n'):
        raise click.BadParameter("give one character, or tab or space")
    return separator


def _levels(_context: object, _option: object, given: str | None) -> tuple[float, ...]:
    try:
        levels = tuple(dict.fromkeys(map(float, given.split(",")))) if given is not None else ()
    except ValueError:
        levels = (0.0,)
    if not all(0 < level < 1 for level in levels) or len(levels) > _MOST_LEVELS:
        raise click.BadParameter(
            f"write up to {_MOST_LEVELS} shares between 0 and 1, as in 0.1,0.9"
        )
    return levels


def _step(_context: object, _option: object, given: str | None) -> str | None:
    from chaintree.learn.features.durations import parse_duration

    try:
        return given and str(parse_duration(_STEP_NAMES.get(given.lower(), given)))
    except ValueError as error:
        raise click.BadParameter(str(error)) from None


def time_in(_context: object, _option: object, given: str | None) -> str | None:
    if given is None:
        return None
    from chaintree.learn.features.times import HOW_TO_WRITE_TIMES, read_time

    time = f"{given}-01-01" if len(given) == len("2025") and given.isdecimal() else given
    if read_time(time) is None:
        raise click.BadParameter(HOW_TO_WRITE_TIMES)
    return time


def _seasons(_context: object, _option: object, given: str | None) -> list[int] | None:
    try:
        return None if given is None else [int(part) for part in given.split(",") if part.strip()]
    except ValueError:
        raise click.BadParameter("write whole numbers of steps, as in 24,168") from None


SHARE = click.FloatRange(0, 1, min_open=True, max_open=True)
PICTURE = click.Path(dir_okay=False, path_type=Path)
STEPS = click.IntRange(1, 10_000)

weight_option = click.option(
    "--weight", metavar="COLUMN", help="How many like rows each row counts for."
)

target_options = together(
    click.option(
        "--target", metavar="COLUMN", help="The column to predict. Needed, unless rows are counted."
    ),
    weight_option,
    click.option(
        "--reference", metavar="COLUMN", help="Another predictor's answers, to compare with."
    ),
)

time_options = together(
    click.option(
        "--time",
        metavar="COLUMN",
        help="The rows' time; or its parts, as in year,month,day.  [default: found]",
    ),
    click.option(
        "--series",
        multiple=True,
        metavar="COLUMN",
        help="A column that names the series. Repeatable.  [default: found]",
    ),
    click.option(
        "--step",
        metavar="STEP",
        callback=_step,
        help="The time between rows, like PT15M, P1D, P1W or P1M.  [default: found]",
    ),
    click.option(
        "--aggregate",
        type=click.Choice(["sum", "mean", "count"]),
        help="Combine the rows of each series and step, as for a list of transactions.",
    ),
    click.option(
        "--step-start",
        metavar="TIME",
        callback=time_in,
        help="With --aggregate: any time at which a step begins, such as a Sunday.",
    ),
    click.option("--timezone", metavar="NAME", help="Where times are local, like Europe/Berlin."),
    click.option(
        "--holidays",
        multiple=True,
        metavar="CODE",
        help="A country, or a part of one, whose holidays matter, like DE or ES-MD. Repeatable.",
    ),
    click.option(
        "--past",
        multiple=True,
        metavar="COLUMN",
        help="A column that is known only afterwards, like footfall. Repeatable.",
    ),
    click.option(
        "--seasons",
        metavar="STEPS",
        callback=_seasons,
        help="Cycle lengths in steps, like 24,168.  [default: by the step]",
    ),
    click.option("--max-series", type=int, metavar="COUNT", help="The most series to remember."),
)

no_time_option = click.option(
    "--no-time", is_flag=True, help="Take the rows as they stand, as a plain table."
)

future_options = together(
    click.option(
        "--future",
        metavar="FILE",
        help="Rows with the coming values of other columns, such as planned prices.",
    ),
    click.option(
        "--known",
        multiple=True,
        metavar="COLUMN",
        help="A column whose future values you will have. Repeatable.",
    ),
)

quantiles_option = click.option(
    "--quantiles", metavar="SHARES", callback=_levels, help="Add these quantiles, like 0.1,0.9."
)

sum_options = together(
    click.option(
        "--by",
        multiple=True,
        metavar="COLUMN",
        help="Keep this part of the series' names, and sum over the rest. Repeatable.",
    ),
    click.option("--total", is_flag=True, help="Sum over all the series."),
    click.option(
        "--cumulative", is_flag=True, help="Sum from the first step on, as over a lead time."
    ),
)

explain_option = click.option(
    "--explain", is_flag=True, help="Add a baseline, and what each column adds to it."
)

reading_options = together(
    click.option("--ignore", multiple=True, metavar="COLUMN", help="Leave it out. Repeatable."),
    click.option(
        "--missing", multiple=True, metavar="VALUE", help="Means unknown, like -999. Repeatable."
    ),
    click.option(
        "--type",
        "types",
        multiple=True,
        metavar="COLUMN=TYPE",
        callback=_types,
        help="Read it as a number, category or datetime. Repeatable.",
    ),
    click.option(
        "--decimal",
        type=click.Choice(get_args(Decimal)),
        help="The decimal mark, where 1.234 or 1,234 leaves it open.",
    ),
    click.option(
        "--dates",
        type=click.Choice(get_args(DateOrder)),
        help="The order in dates, where 01/02/2024 leaves it open.",
    ),
    click.option(
        "--weeks",
        type=click.Choice(["monday", "sunday", "saturday"]),
        help="The day on which numbered weeks start.  [default: monday, as in ISO 8601]",
    ),
    click.option("--separator", metavar="CHAR", callback=_separator, help="What parts the cells."),
    click.option("--encoding", metavar="NAME", help="The text's encoding, like cp1250."),
    click.option(
        "--header-line",
        type=click.IntRange(min=0),
        metavar="LINE",
        help="The line that names the columns; 0 if none does.",
    ),
    click.option("--sheet", metavar="NAME", help="The workbook's sheet."),
)

# The choices are spelled out, as importing the spec would slow down --help.
spec_options = together(
    click.option(
        "--learner",
        type=click.Choice(["auto", "adaptive", "chaining"]),
        help="The algorithm.  [default: auto]",
    ),
    click.option(
        "--loss",
        type=click.Choice(["squared", "absolute", "huber", "pinball", "logistic"]),
        help="What an error costs.  [default: squared]",
    ),
    click.option("--delta", type=float, help="Where the huber loss turns linear."),
    click.option("--quantile", type=float, help="The quantile that the pinball loss predicts."),
    click.option(
        "--roots",
        type=click.Choice(["leader", "zero", "grid"]),
        help="Where the trees start.  [default: leader]",
    ),
    click.option("--bound", type=float, help="Predictions stay within plus or minus this."),
    click.option("--horizon", type=float, metavar="ROWS", help="The rows expected in all."),
    click.option(
        "--range",
        "ranges",
        multiple=True,
        metavar="COLUMN=LOW:HIGH",
        callback=_ranges,
        help="The values expected in it. Repeatable.",
    ),
    click.option("--max-nodes", type=float, metavar="NODES", help="The cap on the model's size."),
    click.option("--seed", type=int, help="The random seed.  [default: 0]"),
    click.option(
        "--label-ttl", type=float, metavar="SECONDS", help="How long a prediction awaits its label."
    ),
)
