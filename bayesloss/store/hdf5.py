"""HDF5 from someone else.

Left to itself the library opens other files, loads plugins, and allocates whatever a file declares. Nothing
here reads a value before its cost is known. A ``ValueError`` says what is wrong with the file.
"""

import math
import re
import struct
import zlib
from itertools import chain, islice
from typing import BinaryIO

import h5py
import numpy as np
from h5py import h5d, h5l, h5o, h5t, h5z

from bayesloss.store.layout import blocks, require
from bayesloss.store.limits import LONGEST_ATTRIBUTE
from bayesloss.store.schema import ATTRIBUTES

_MOST_LINKS, _DEEPEST = 10_000, 8  # A level or a covariate takes up to two.
_FILTERS = {h5z.FILTER_DEFLATE, h5z.FILTER_SHUFFLE, h5z.FILTER_FLETCHER32}
_LEAST_CHUNK = 1 << 14  # What the library's record of a chunk is taken to cost, in bytes.
_HEADERS = (1, 8, 8), (2, 8, 1), (3, 9, 1)  # Of an attribute: the version, its size, and what parts align to.
_POINTER = 16  # A string of varying length is stored as its length, in four bytes, and where it lies.


def _filters(dataset: h5d.DatasetID) -> list[int]:
    settings = dataset.get_create_plist()
    return [settings.get_filter(i)[0] for i in range(settings.get_nfilters())]


def check_self_contained(file: h5py.File) -> None:
    """Look at every link and dataset, known or not, and follow no link that could lead elsewhere."""
    links: list[tuple[bytes, int]] = []

    def is_enough(path: bytes, info: h5l.LinkInfo) -> bool | None:
        links.append((path, info.type))
        return len(links) > _MOST_LINKS or path.count(b"/") > _DEEPEST or None

    require(not file.id.links.visit(is_enough, info=True), "it has far more groups or variables than a study")
    for path, link in links:
        name = repr(path[:80].decode(errors="replace"))
        require(link == h5l.TYPE_HARD, f"{name} is a link, which a study never has")
        if isinstance(item := h5o.open(file.id, path), h5d.DatasetID):
            settings, filters = item.get_create_plist(), _filters(item)
            is_inside = settings.get_layout() != h5d.VIRTUAL and not settings.get_external_count()
            require(is_inside, f"{name} has external or virtual storage, which a study never has")
            is_known = len(_FILTERS.intersection(filters)) == len(filters)  # And none is used twice.
            require(is_known, f"{name} needs a filter that a study never has")


def _number_at(stream: BinaryIO, place: int, size: int) -> int:
    stream.seek(place)
    return int.from_bytes(stream.read(size), "little")


def check_attribute_lengths(stream: BinaryIO) -> None:
    """The library allocates the length that a text attribute claims, up to 4 GB, and has no way to ask it.

    So find the attributes in the bytes. Before the value, a header has the sizes of the name, type and shape.
    """
    found = (
        (start + match.start(), len(match[0]))
        for start, block in blocks(stream, overlap=64)
        for name in set(chain(*ATTRIBUTES.values()))
        for match in re.finditer(name.encode() + b"\0", block)
    )
    places = list(islice(found, _MOST_LINKS))
    require(len(places) < _MOST_LINKS, "it has far more attributes than a study")
    for place, name_size in places:
        for version, header_size, alignment in _HEADERS:
            stream.seek(max(place - header_size, 0))
            given, flags, *sizes = struct.unpack("<BBHHH", stream.read(8))
            if (given, sizes[0]) != (version, name_size):
                continue
            padded = [math.ceil(size / alignment) * alignment for size in sizes]
            is_shared = version > 1 and flags & 1  # The type is then stored elsewhere.
            if is_shared or _number_at(stream, place + padded[0], 1) & 15 == h5t.VLEN:
                length = _number_at(stream, place + sum(padded), 4)
                require(length <= LONGEST_ATTRIBUTE, "an attribute is too long")


def attribute(group: h5py.Group, name: str) -> str | float:
    """One text or number."""
    declared = group.attrs.get_id(name)
    is_plain = declared.dtype.kind in "iuf" or h5py.check_string_dtype(declared.dtype)
    is_small = declared.shape in ((), (1,)) and declared.dtype.itemsize <= LONGEST_ATTRIBUTE
    require(is_plain and is_small, f"the attribute {name} is not one number or one short text")
    value = np.asarray(group.attrs[name]).item()
    return value.decode() if isinstance(value, bytes) else value


class Stored:
    """A dataset as declared: its ``shape``, the bytes in its widest value, and its ``cost`` in bytes."""

    def __init__(self, dataset: h5py.Dataset, stream: BinaryIO) -> None:
        self.dataset, self.name, dtype = dataset, dataset.name[:80], dataset.dtype
        self.shape, self.width, self.is_text = dataset.shape, dtype.itemsize, h5py.check_string_dtype(dtype)
        require(self.is_text or dtype.kind in "biuf", f"{self.name} holds neither numbers nor text")
        size, chunk = math.prod(self.shape), dataset.chunks or ()
        self.chunks = math.prod(-(-n // c) for n, c in zip(self.shape, chunk, strict=False)) if chunk else 0
        if dtype.kind == "O" and size:
            self.width = self._widest(stream, size)
        elif dtype == "S1" and self.shape:  # netCDF spells a text out along one more dimension.
            self.shape, self.width = self.shape[:-1], self.shape[-1]
        self.chunk_bytes = math.prod(chunk) * dtype.itemsize
        plain = math.prod(self.shape) * max(self.width, 8)
        self.cost = max(plain, self.chunks * max(self.chunk_bytes, _LEAST_CHUNK))

    def _widest(self, stream: BinaryIO, size: int) -> int:
        """Of strings of varying length, as xarray writes them by default."""
        start, stored = self.dataset.id.get_offset(), self.dataset.id.get_storage_size()
        is_in_place = start and stored == _POINTER * size <= stream.seek(0, 2) - start
        require(is_in_place, f"the text of {self.name} cannot be checked")
        stream.seek(start)
        return int(np.frombuffer(stream.read(stored), "<u4")[:: _POINTER // 4].max())

    def check_present(self) -> None:
        """Values that were never written take no room, however many there are."""
        dataset = self.dataset.id
        is_there = dataset.get_num_chunks() == self.chunks if self.chunks else dataset.get_storage_size()
        require(is_there or not self.dataset.size, f"{self.name} declares values that it does not hold")

    def _check_chunks(self, file_size: int) -> None:
        """The library inflates a chunk to its end, whatever size was declared for it."""
        filters, places = _filters(self.dataset.id), list[h5d.StoreInfo]()
        self.dataset.id.chunk_iter(places.append)
        before = filters[: filters.index(h5z.FILTER_DEFLATE)] if h5z.FILTER_DEFLATE in filters else filters
        size = self.chunk_bytes + 4 * (h5z.FILTER_FLETCHER32 in before)
        for place in places:
            require(place.size <= min(file_size, 2 * size + 1024), f"a chunk of {self.name} is too large")
            skipped, content = self.dataset.id.read_direct_chunk(place.chunk_offset)
            if before != filters:
                content = zlib.decompressobj().decompress(content, size + 1)
            require(len(content) == size and not skipped, f"a chunk of {self.name} has not its declared size")

    def values(self, file_size: int) -> np.ndarray:
        if self.chunks:
            self._check_chunks(file_size)
        values = np.asarray(self.dataset[()])
        if not self.is_text:
            return values
        if not (values.size and self.width):
            return np.full(self.shape, "")
        texts = values.astype("S") if values.shape == self.shape else values.view(f"S{self.width}")[..., 0]
        try:
            return texts.astype(str)
        except UnicodeDecodeError:
            return np.strings.decode(texts, "utf-8")
