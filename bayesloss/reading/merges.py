"""Merged cells. A sheet stores the value in the first cell alone, though a reader sees it in all."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from bayesloss.reading import names
from bayesloss.reading.sheets.sheet import Area
from bayesloss.reading.table import Layout, Merged


def unmerged(rows: Iterable[list[str]], areas: Sequence[Area], merged: Merged) -> Iterator[list[str]]:
    """The rows, with each merged value repeated downwards. `merged` is filled in as they pass.

    It is not repeated sideways, where it would make a title look like a header, and one column like two.
    """
    starting = defaultdict(list)
    for area in areas:
        starting[area.top].append(area)
    current: list[tuple[Area, str]] = []
    for number, row in enumerate(rows):
        current = [(area, text) for area, text in current if area.bottom >= number]
        current += [(area, "".join(row[area.left : area.left + 1])) for area in starting.pop(number, ())]
        for area, _ in current:  # some programs keep what the covered cells once held
            for column in range(area.left + (number == area.top), min(area.right + 1, len(row))):
                row[column] = ""
        for area, text in current if any(row) else ():
            if text and number > area.top:
                row += [""] * (area.left + 1 - len(row))
                row[area.left] = text
                merged.below.append((number, range(area.left, area.right + 1)))
            if text and area.right > area.left:
                merged.beside.append((number, range(area.left + 1, area.right + 1), text))
        while row and not row[-1]:
            row.pop()
        yield row


def _header_rows(layout: Layout, header: int, areas: Sequence[Area]) -> range:
    """The rows that the merged cells in and above the header tie to it."""

    def goes_on(row: int) -> bool:
        if any(area.top <= row < area.bottom for area in areas):
            return True
        groups = [area for area in areas if area.bottom == row and area.right > area.left]
        split = any(layout.word[row + 1, area.left : area.right + 1].sum() > 1 for area in groups)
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
    areas = [area for area in areas if area.top < len(layout.rows) and area.left < layout.width]
    if layout.header is None or not areas:
        return
    layout.set_header(rows := _header_rows(layout, layout.header, areas))
    in_use = layout.filled[layout.start :].any(0)
    own, whole = [], []
    for column in range(layout.width):
        labels = {}  # whether each stands over other columns too
        for row in rows:
            over = (a for a in areas if a.top <= row <= a.bottom and a.left <= column <= a.right)
            area = next(over, Area(row, column, row, column))
            others = in_use[area.left : area.right + 1].sum() - in_use[column]
            if (text := layout.rows[area.top][area.left]) and (in_use[column] or not others):
                labels[text] = bool(others)
        own.append(" ".join(text for text, shared in labels.items() if not shared))
        whole.append(" ".join(labels))
        layout.aliases[column] = [*labels, whole[-1]]
    layout.titles = [
        short
        if short and own.count(short) == 1 and not any(names.suggests(full, r) for r in names.TERMS)
        else full
        for short, full in zip(own, whole, strict=True)
    ]
