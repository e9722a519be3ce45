"""The known variables of a file, read only once their declared sizes have been found sound."""

from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

import h5py
import xarray as xr

from bayesloss.store.hdf5 import Stored, attribute, check_attribute_lengths, check_self_contained
from bayesloss.store.layout import VERSION, Groups, require
from bayesloss.store.limits import LONGEST_TEXT
from bayesloss.store.schema import ATTRIBUTES, GROUPS, LONGEST, known

_KINDS = {float: "iuf", int: "iu", bool: "biu", str: "SO"}
_FREE_BYTES, _MOST_RATIO = 1 << 25, 32  # A file may unpack to this, and this many times its size.
# Tied claims pack a thousandfold. So they have this room besides, and beyond this number need a byte each.
_CLAIM_BYTES, _FREE_CLAIMS = 160, 1 << 24


class Variable(NamedTuple):
    group: str
    name: str
    type: type
    dimensions: list[str]
    stored: Stored


def declared(file: h5py.File, stream: BinaryIO, version: int) -> Iterator[Variable]:
    for path in GROUPS:
        group = file.get(path, ())
        for name in group:
            if row := known(path, name, version):
                stored = Stored(group[name], stream)
                is_constant = path == "/claims" and not stored.shape
                yield Variable(path, name, row.type, [] if is_constant else row.dimensions.split(), stored)


def least_size(variables: list[Variable]) -> int:
    """The fewest bytes in which these may come. The writer pads a file that would have fewer."""
    claims = [each.stored for each in variables if each.group == "/claims"]
    rows = max((each.shape[0] for each in claims if each.shape), default=0)
    room = _FREE_BYTES + min(rows * _CLAIM_BYTES, sum(each.cost for each in claims))
    # NumPy takes four bytes for a character.
    cost = sum(v.stored.cost * (4 if v.type is str and v.group != "/claims" else 1) for v in variables)
    return max(rows if rows > _FREE_CLAIMS else 0, -((room - cost) // _MOST_RATIO))


def _check(variables: list[Variable], file_size: int) -> None:
    lengths: dict[tuple[str, str], int] = {}
    for group, _, wanted, dimensions, stored in variables:
        is_right = stored.dataset.dtype.kind in _KINDS[wanted] and len(stored.shape) == len(dimensions)
        require(is_right, f"{stored.name} has the wrong type or shape")
        require(stored.width <= LONGEST_TEXT, f"the text of {stored.name} is too long")
        for dimension, length in zip(dimensions, stored.shape, strict=True):
            agrees = lengths.setdefault((group, dimension), length) == length
            require(agrees, f"the variables of {group} differ in length")
            require(length <= LONGEST.get(dimension, length), f"{stored.name} is too long")
    require(least_size(variables) <= file_size, "it declares far more than a file of its size holds")
    for each in variables:
        each.stored.check_present()


def _attributes(file: h5py.File, path: str) -> dict[str, str | float]:
    return {
        name: attribute(file[path], name) for name in ATTRIBUTES.get(path, ()) if name in file[path].attrs
    }


def check_written(stream: BinaryIO) -> int:
    """Hold a new file to the reader's limits. Gives the size to which it must be padded."""
    check_attribute_lengths(stream)
    with h5py.File(stream) as file:
        check_self_contained(file)
        variables = list(declared(file, stream, VERSION))
        _check(variables, size := least_size(variables))
    return size


def read_groups(file: h5py.File, stream: BinaryIO, version: int) -> Groups:
    variables, size = list(declared(file, stream, version)), stream.seek(0, 2)
    _check(variables, size)
    arrays: dict[str, dict[str, xr.Variable]] = {path: {} for path in GROUPS if path in file}
    for group, name, wanted, dimensions, stored in variables:
        values = stored.values(size)
        if wanted is not int:  # Integers keep the width that they were stored in.
            values = values.astype(wanted, copy=False)
        arrays[group][name] = xr.Variable(dimensions, values)
    return {path: xr.Dataset(found, attrs=_attributes(file, path)) for path, found in arrays.items()}
