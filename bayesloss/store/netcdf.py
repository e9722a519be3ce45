"""Datasets as the groups of a netCDF-4 file, laid out as xarray would through h5netcdf.

That looks up every dimension again for each variable, and takes several times as long as the packing does.
"""

import io
from collections.abc import Iterator, Mapping
from itertools import count
from typing import NamedTuple

import h5py
import numpy as np
import xarray as xr

_PACKED = {"compression": "gzip", "compression_opts": 3, "shuffle": True, "fletcher32": True}
_CHUNK = 1 << 18  # The most bytes in one.
_BARE = "This is a netCDF dimension but not a netCDF variable."


class _Encoded(NamedTuple):
    dimensions: tuple[str, ...]
    values: np.ndarray
    attributes: dict[str, object]


def _encoded(variable: xr.Variable) -> _Encoded:
    dimensions, values = tuple(map(str, variable.dims)), variable.values
    if values.dtype.kind == "b":
        return _Encoded(dimensions, values.astype("i1"), {"dtype": "bool"})
    if values.dtype.kind == "f":
        return _Encoded(dimensions, values, {"_FillValue": np.array([np.nan], values.dtype)})
    if values.dtype.kind in "iu":
        return _Encoded(dimensions, values, {})
    # Text as characters, since HDF5 neither compresses nor checks strings of varying length.
    texts = np.array([text.encode() for text in values.ravel().tolist()], "S")
    characters = texts.view("S1").reshape(*values.shape, texts.itemsize)
    return _Encoded((*dimensions, f"string{texts.itemsize}"), characters, {"_Encoding": "utf-8"})


def _chunks(values: np.ndarray) -> tuple[int, ...]:
    """Runs of neighbouring values, of even lengths so that the last is not mostly padding."""
    room, sizes = _CHUNK // values.itemsize, []
    for length in reversed(values.shape):
        sizes.append(-(-length // -(-length // room)))
        room = max(room // length, 1)
    return tuple(reversed(sizes))


def _create(group: h5py.Group, name: str, variable: _Encoded) -> h5py.Dataset:
    values = variable.values
    options = _PACKED | {"chunks": _chunks(values)} if values.ndim and values.size else {}
    options |= {"fillvalue": np.nan} if values.dtype.kind == "f" else {}
    dataset = group.create_dataset(name, data=values, track_order=True, **options)
    dataset.attrs.update(variable.attributes)
    return dataset


def _bare(group: h5py.Group, name: str, length: int) -> h5py.Dataset:
    """A dimension without values. In netCDF only an unlimited one can be empty."""
    limit = {} if length else {"maxshape": (None,), "chunks": True}
    return group.create_dataset(name, (length,), ">f4", track_order=True, **limit)


def _fill(group: h5py.Group, dataset: xr.Dataset, numbers: Iterator[int]) -> None:
    for key, value in dataset.attrs.items():
        group.attrs[key] = value if isinstance(value, str) else np.atleast_1d(value)
    variables = {str(name): _encoded(variable) for name, variable in dataset.variables.items()}
    lengths = {d: n for v in variables.values() for d, n in zip(v.dimensions, v.values.shape, strict=True)}
    stored = {name: _create(group, name, variable) for name, variable in variables.items()}
    number, scales = dict(zip(lengths, numbers, strict=False)), {}
    for name, length in lengths.items():
        scale = scales[name] = stored[name] if name in stored else _bare(group, name, length)
        scale.make_scale(name if name in stored else f"{_BARE}{length:10}")
        scale.attrs["_Netcdf4Dimid"] = np.int32(number[name])
    for name, (dimensions, _, _) in variables.items():
        if dimensions:
            stored[name].attrs["_Netcdf4Coordinates"] = np.array([number[d] for d in dimensions], "i4")
        for axis, dimension in enumerate(() if name in scales else dimensions):
            h5py.h5ds.attach_scale(stored[name].id, scales[dimension].id, axis)


def as_netcdf(groups: Mapping[str, xr.Dataset]) -> bytes:
    """By their paths. They may hold numbers, booleans and text."""
    numbers = count()  # Of the dimensions, throughout the file.
    with h5py.File(stream := io.BytesIO(), "w", track_order=True) as file:
        for path, dataset in groups.items():
            _fill(file if path == "/" else file.create_group(path, track_order=True), dataset, numbers)
        versions = f"version=2,hdf5={h5py.version.hdf5_version},h5py={h5py.__version__}"
        file.attrs["_NCProperties"] = np.bytes_(versions)
    return stream.getvalue()
