"""The steps from each released format to the next. The reader knows only the present one."""

from collections.abc import Callable, Mapping

import xarray as xr

from bayesloss.output.storage.layout import VERSION

type Groups = Mapping[str, xr.Dataset]

STEPS: dict[int, Callable[[Groups], Groups]] = {}  # By the version that each step starts from.


def migrated(groups: Groups, version: int) -> Groups:
    for step in range(version, VERSION):
        groups = STEPS[step](groups)
    return groups
