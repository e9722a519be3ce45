"""The writer of netCDF files, against xarray's own."""

import io

import h5py
import numpy as np
import xarray as xr

from bayesloss.store.netcdf import as_netcdf

GROUPS = {
    "/": xr.Dataset(attrs={"text": "é", "whole": 2, "real": 0.5}),
    "/one": xr.Dataset(
        {
            "model": ("model", ["a", "naïve", ""]),
            "blank": ("model", ["", "", ""]),
            "flag": ("model", [True, False, True]),
            "small": ("model", np.array([1, -2, 3], "i1")),
            "x": (("model", "draw"), np.r_[np.nan, np.inf, np.arange(149_998.0)].reshape(3, -1)),
            "none": (("rival", "model"), np.empty((0, 3))),
            "constant": ((), np.inf),
            "word": ((), "only"),
        }
    ),
    "/two": xr.Dataset({"count": ("model", np.array([7, 8], "u8"))}),
}


def layout(content):
    with h5py.File(io.BytesIO(content)) as file:
        file.visit((names := []).append)
        arrays = {name: file[name] for name in names if isinstance(file[name], h5py.Dataset)}
        return {name: (x.shape, x.dtype, set(x.attrs), x.attrs.get("NAME")) for name, x in arrays.items()}


def test_xarray_reads_back_what_was_written():
    tree = xr.load_datatree(io.BytesIO(as_netcdf(GROUPS)), engine="h5netcdf")
    for path, dataset in GROUPS.items():
        xr.testing.assert_identical(tree[path].to_dataset(), dataset)
    assert tree["one/flag"].dtype == bool


def test_the_layout_is_that_of_xarray():
    texts = {"/one": {name: {"dtype": "S1"} for name in ("model", "blank", "word")}}
    theirs = xr.DataTree.from_dict(GROUPS).to_netcdf(engine="h5netcdf", encoding=texts)
    assert layout(as_netcdf(GROUPS)) == layout(theirs)
