"""What the faces share. A face holds a record, and hands it to the code that draws and saves."""

from weakref import WeakValueDictionary

import pandas as pd

from bayesloss.common.types import Value
from bayesloss.frequency.forecast import Frequency
from bayesloss.report.display import as_html, as_text
from bayesloss.results.records import Record

_FACES: WeakValueDictionary[int, Value] = WeakValueDictionary()


class Face[R: Record]:
    __record__: R

    def _repr_html_(self) -> str:
        return as_html(self.__record__)

    def __repr__(self) -> str:
        return as_text(self.__record__)


def face[F: Face](kind: type[F], record: Record) -> F:
    """The one face of a record."""
    found = _FACES.setdefault(id(record), object.__new__(kind))
    found.__record__ = record
    return found


def shown(record: type, name: str) -> Value:
    """A property that gives the record's own, with its docstring. A table is copied."""

    def get(self: Face) -> object:
        value = getattr(self.__record__, name)
        return value.copy() if isinstance(value, pd.DataFrame) else value

    return property(get, doc=getattr(record, name).__doc__)


class Counted:
    """What a reserve and a price show of their number of claims."""

    def __init__(self, frequency: Frequency) -> None:
        self.__frequency__, self.expected_claims = frequency, frequency.count.mean
        self.years, self.yearly_fit = frequency.years, frequency.fit
