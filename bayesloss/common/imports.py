"""Import a library without one that it imports, for a purpose that never needs it."""

import sys
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType


class _Postponed(ModuleType):
    def withdraw(self) -> None:
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]

    def __getattr__(self, name: str) -> object:
        self.withdraw()
        return getattr(import_module(self.__name__), name)


def import_without(name: str, other: str) -> ModuleType:
    """The module gets a stand-in for the other, which imports the real one if it is ever used."""
    stand_in = _Postponed(other)
    if name not in sys.modules:
        stand_in.__spec__ = find_spec(other)
        sys.modules.setdefault(other, stand_in)
    try:
        return import_module(name)
    finally:
        stand_in.withdraw()
