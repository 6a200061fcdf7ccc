"""From a grid to its layout."""

from collections.abc import Iterator
from dataclasses import replace

from chaintree.tables.cells import Grid, Line, folded, is_blank
from chaintree.tables.layout.body import Body
from chaintree.tables.layout.header import header_of, read_header
from chaintree.tables.layout.search import find_table
from chaintree.tables.layout.shapes import Layout, by_group, by_section, filled_down, with_ones
from chaintree.tables.layout.wide import long_layout
from chaintree.tables.names import match_names
from chaintree.tables.options import Known, Notify, ReadOptions


class Finder:
    """Gives a `layout` from the file's first lines, and another if all its rows call for it."""

    def __init__(self, grid: Grid, options: ReadOptions, known: Known, notify: Notify) -> None:
        self._given = self.options = options
        self._notify = notify
        self._said: set[str] = set()
        self._body: Body | None = None
        if grid.names is not None:

            def rows() -> Iterator[Line]:
                return (line for line in grid.lines() if not all(map(is_blank, line.cells)))

            wanted = set(map(folded, options.wanted(known)))
            header = header_of([grid.names, *grid.lower_names], wanted)
            self.layout = self._long(by_group(Layout.of(header.headings, rows), header, self._say))
            return
        self._table = find_table(grid, options.wanted(known), options.header_line)
        self._header = read_header(self._table, grid, known.features, notify)
        self._body = Body(grid, self._table, self._header, is_to_learn=options.target is not None)
        self._plain = Layout.of(self._header.headings, self._body.rows)
        self.layout = self._shaped(self._plain)

    @property
    def remarks(self) -> list[str]:
        """On the lines that were left out, once all have been read."""
        return self._body.remarks if self._body else []

    def reconsider(self) -> bool:
        """Once all the rows have been read. Whether the layout has changed."""
        if not self._body or not self._given.may_have_time:
            return False
        if stacked := by_section(self._plain, self._body, self._table, self._say):
            self.layout = self._shaped(stacked)
        return bool(stacked)

    def _shaped(self, layout: Layout) -> Layout:
        if self._given.may_have_time:
            layout = filled_down(layout, self._given.target, self._say)
        return self._long(by_group(layout, self._header, self._say))

    def _long(self, layout: Layout) -> Layout:
        given = self._given
        if not (given.counts and given.target):
            return long_layout(layout, given, self._say)
        is_needed = bool(match_names([given.target], list(given.types)))
        layout, target = with_ones(layout, given.target, is_needed=is_needed)
        self.options = replace(given, target=target)
        return layout

    def _say(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            self._notify(message)
