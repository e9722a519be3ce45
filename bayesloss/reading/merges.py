"""Merged cells. A sheet stores the value in the first cell alone, though a reader sees it in all."""

from collections.abc import Iterable, Sequence
from itertools import product

from bayesloss.reading import names
from bayesloss.reading.table import Area, Layout


def unmerge(rows: list[list[str]], areas: Iterable[Area]) -> list[Area]:
    """Repeat each merged value downwards in rows of one length, and give the areas with their texts.

    It is not repeated sideways, where it would make a title look like a header, and one column like two.
    """
    shown = []
    for area in areas:
        down, across = range(len(rows))[area.rows.start : area.rows.stop], area.columns
        if down and across.start < len(rows[0]):
            shown.append(Area(down, across, rows[down.start][across.start]))
            # Some programs keep what the covered cells once held.
            for row, column in product(down, range(across.start, min(across.stop, len(rows[0])))):
                rows[row][column] = ""
            rows[down.start][across.start] = shown[-1].text
    for area in shown:
        for row in area.rows:
            rows[row][area.columns.start] = area.text if any(rows[row]) else ""
    return shown


def _header_rows(layout: Layout, header: int, areas: Sequence[Area]) -> range:
    """The rows that the merged cells in and above the header tie to it."""

    def goes_on(row: int) -> bool:
        if any(row in area.rows[:-1] for area in areas):
            return True
        groups = [area.columns for area in areas if area.rows[-1] == row]
        split = any(layout.word[row + 1, group.start : group.stop].sum() > 1 for group in groups)
        first = layout.filled[row + 1].argmax()
        is_title = layout.filled[row].sum() == 1 and layout.filled[row].argmax() <= first
        return split and not is_title and not layout.number[row + 1].any()

    top = bottom = header
    while bottom + 2 < len(layout.rows) and goes_on(bottom) and not layout.number[bottom + 1].any():
        bottom += 1
    while top and goes_on(top - 1):
        top -= 1
    return range(top, bottom + 1)


def join_header(layout: Layout, areas: Sequence[Area]) -> None:
    """Name each column by its own cells, and by the group above them where they would not be enough."""
    areas = [area for area in areas if area.rows.start < len(layout.rows)]
    if layout.header is None or not areas:
        return
    layout.set_header(rows := _header_rows(layout, layout.header, areas))
    in_use = layout.filled[layout.start :].any(0)
    own, whole = [], []
    for column in range(layout.width):
        labels = {}  # whether each stands over other columns too
        for row in rows:
            alone = Area(range(row, row + 1), range(column, column + 1), layout.rows[row][column])
            area = next((area for area in areas if row in area.rows and column in area.columns), alone)
            others = in_use[area.columns.start : area.columns.stop].sum() - in_use[column]
            if area.text.strip() and (in_use[column] or not others):
                labels[area.text.strip()] = bool(others)
        own.append(" ".join(text for text, shared in labels.items() if not shared))
        whole.append(" ".join(labels))
        layout.aliases[column] = [*labels, whole[-1]]
    layout.titles = []
    for short, full in zip(own, whole, strict=True):
        is_term = any(names.suggests(full, role) for role in names.TERMS)
        layout.titles.append(short if short and own.count(short) == 1 and not is_term else full)
