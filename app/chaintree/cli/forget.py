"""`chaintree forget`: take series or values out of a served model."""

from itertools import product

import click

from chaintree.cli.files.flags import time_in
from chaintree.cli.options import connection_options


def _key(_context: object, _option: object, given: tuple[str, ...]) -> list[tuple[str, str]]:
    pairs = [pair.partition("=") for pair in given]
    if not all(column and sign for column, sign, _ in pairs):
        raise click.BadParameter("write COLUMN=NAME, as in shop=north")
    return [(column, name) for column, _, name in pairs]


@click.command()
@click.argument("name", required=False)
@click.option("--model", metavar="NAME", help="The same as NAME.")
@click.option(
    "--series",
    multiple=True,
    metavar="COLUMN=NAME",
    callback=_key,
    help="A part of the series' names. Repeat a column for several, or add another to narrow.",
)
@click.option("--start", metavar="TIME", callback=time_in, help="The first time whose values go.")
@click.option("--end", metavar="TIME", callback=time_in, help="The last time whose values go.")
@connection_options
def forget(
    name: str | None,
    model: str | None,
    series: list[tuple[str, str]],
    start: str | None,
    end: str | None,
    url: str,
    token: str | None,
) -> None:
    """Make a forecaster on a running service forget series, or some of their values.

    With --series alone, those series go, names and all. With --start or --end, their values at
    those times become missing; without --series, every series' do. It cannot be undone.

    \b
    Examples:
      chaintree forget sales --series shop=north
      chaintree forget sales --start 2025-03-01 --end 2025-03-02
    """
    from chaintree.cli.connection import connected
    from chaintree.tables.cells import counted

    if not (chosen := name or model) or (name and model):
        raise click.UsageError("Name one model.")
    if not series and start is None and end is None:
        raise click.UsageError("Say what to forget, with --series, --start or --end.")
    names: dict[str, list[str]] = {}
    for column, value in series:
        names.setdefault(column, []).append(value)
    keys = [dict(zip(names, values, strict=True)) for values in product(*names.values())]
    with connected(url, token) as client:
        gone = client.forget(chosen, series=keys if series else None, start=start, end=end)
    if gone.series is None or gone.values is None:  # the first answer was lost on its way
        click.echo(f"Model {chosen} has forgotten them.")
    else:
        click.echo(
            f"Model {chosen} forgot {gone.series:,} series and {counted(gone.values, 'value')}."
        )
