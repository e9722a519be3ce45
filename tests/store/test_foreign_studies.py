"""A study may come from anyone. Each file here is a true one with one thing changed."""

import json
import struct
import tracemalloc
import zlib

import h5py
import numpy as np
import pytest
import xarray as xr
from pandas.testing import assert_frame_equal

import bayesloss as bl
from bayesloss.store import contents
from bayesloss.store.layout import VERSION
from bayesloss.store.schema import ATTRIBUTES, known

HUGE = 200_000_000


@pytest.fixture(scope="module")
def present(saved_study, tmp_path_factory):
    saved_study.save(path := tmp_path_factory.mktemp("present") / "study.nc")
    return path


@pytest.fixture
def copy(present, tmp_path):
    """Without the checksum, which anyone can remove or work out again."""
    (path := tmp_path / "study.nc").write_bytes(present.read_bytes().rpartition(b"bayesloss crc32")[0])
    return path


def put(file, name, **settings):
    del file[name]
    return file.create_dataset(name, **settings)


def beside(file, name):
    return file.filename.replace("study.nc", name)


def zeros(file, name, shape, chunk, dtype="f8"):
    """Really there, and packed a thousandfold."""
    file.pop(name, None)
    dataset = file.create_dataset(name, shape, dtype, chunks=chunk, compression="gzip")
    packed = zlib.compress(bytes(int(np.prod(chunk)) * dataset.dtype.itemsize))
    for index in np.ndindex(*np.floor_divide(shape, chunk)):
        dataset.id.write_direct_chunk(tuple(np.multiply(index, chunk)), packed)


def external_storage(file):
    with open(beside(file, "private"), "wb") as private:
        private.write(b"a secret " * 9)
    put(file, "optima/reason", shape=(9, 9), dtype="S1", external=[(private.name, 0, 81)])


def moved_out(file):
    with h5py.File(beside(file, "other.h5"), "w") as other:
        other["nll"] = file["optima/nll"][()]
    del file["optima/nll"]
    return beside(file, "other.h5")


def external_link(file):
    file["optima/nll"] = h5py.ExternalLink(moved_out(file), "nll")


def virtual_storage(file):
    layout = h5py.VirtualLayout((9,), "f8")
    layout[:] = h5py.VirtualSource(moved_out(file), "nll", (9,))
    file.create_virtual_dataset("optima/nll", layout)


def soft_link(file):
    file["extra/link"] = h5py.SoftLink("/claims")


def plugin(file):
    put(file, "optima/nll", shape=(9,), dtype="f8", chunks=(9,), compression=32015, allow_unknown_filter=True)


def packed_twice(file):
    settings = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    settings.set_chunk((9,))
    for _ in range(2):
        settings.set_deflate(9)
    put(file, "optima/nll", data=np.ones(9), dcpl=settings)


def overfull_chunk(file):
    dataset = put(file, "claims/amount", shape=(396,), dtype="f8", chunks=(396,), compression="gzip")
    dataset.id.write_direct_chunk((0,), zlib.compress(bytes(5_000_000)))


def vast_chunk(file):
    put(file, "optima/nll", shape=(9,), dtype="f8", maxshape=(None,), chunks=(HUGE,))


def tiny_chunks(file):
    put(file, "optima/rival_x", shape=(100_000, 5), dtype="f8", chunks=(1, 1))


def only_claims(file):
    for name in set(file["claims"]) - {"amount", "count", "deductible"}:
        del file["claims"][name]


def packed_claims(file):
    only_claims(file)
    zeros(file, "claims/amount", (HUGE,), (1_000_000,))


def unwritten_claims(file):
    only_claims(file)
    put(file, "claims/amount", shape=(10_000_000,), dtype="f8", chunks=True)


def longer_column(file):
    zeros(file, "claims/limit", (10_000_000,), (1_000_000,))


def packed_rivals(file):
    zeros(file, "optima/rival_x", (HUGE // 5, 5), (200_000, 5))


def wide_text(file):
    zeros(file, "optima/reason", (9, HUGE // 10), (1, 1_000_000), "S1")


def long_string(file):
    put(file, "optima/reason", data=["x" * 100_000] + [""] * 8, dtype=h5py.string_dtype())


def records(file):
    put(file, "optima/nll", shape=(9,), dtype=[("a", "f8", (1000,))])


def many_groups(file):
    for i in range(10_001):
        file[f"extra/{i}"] = file["risk"]


def deep_groups(file):
    file.create_group("deep/" * 50)


def long_attribute(file):
    file["claims"].attrs["name"] = "x" * 5_000_000


def array_attribute(file):
    file["claims"].attrs["name"] = ["x"] * 100


def many_levels(file):
    levels = np.linspace(0.1, 0.9, 100_000).tolist()
    file.attrs["options"] = json.dumps(json.loads(file.attrs["options"]) | {"levels": levels})


FOREIGN = {
    external_storage: "external or virtual storage",
    virtual_storage: "external or virtual storage",
    external_link: "is a link",
    soft_link: "is a link",
    plugin: "needs a filter",
    packed_twice: "needs a filter",
    overfull_chunk: "not its declared size",
    vast_chunk: "far more than a file of its size",
    tiny_chunks: "far more than a file of its size",
    packed_claims: "far more than a file of its size",
    packed_rivals: "far more than a file of its size",
    unwritten_claims: "values that it does not hold",
    longer_column: "differ in length",
    wide_text: "too long",
    long_string: "too long",
    records: "neither numbers nor text",
    many_groups: "far more groups",
    deep_groups: "far more groups",
    long_attribute: "attribute is too long",
    array_attribute: "not one number or one short text",
    many_levels: "at most 2,000 levels",
}


@pytest.fixture
def little_memory():
    tracemalloc.start()
    yield
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40e6


@pytest.mark.parametrize("change", FOREIGN)
def test_it_is_refused_before_it_is_loaded(copy, change, request):
    with h5py.File(copy, "a") as file:
        change(file)
    request.getfixturevalue("little_memory")
    with pytest.raises(bl.InputError, match=FOREIGN[change]):
        bl.load(copy)


@pytest.mark.parametrize("is_dense", [False, True])
def test_a_short_attribute_cannot_claim_to_be_long(tmp_path, is_dense):
    with h5py.File(path := tmp_path / "study.nc", "w", track_order=is_dense) as file:
        file.attrs.update({str(i): i for i in range(20)} | {"format": "x" * 77})
    before, name, after = path.read_bytes().rpartition(b"format\0")
    path.write_bytes(before + name + after.replace(struct.pack("<I", 77), struct.pack("<I", HUGE), 1))
    with pytest.raises(bl.InputError, match="attribute is too long"):
        bl.load(path)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("posteriors/chains", 2**62, "numbers of draws"),
        ("posteriors/draws", -1, "numbers of draws"),
        ("posteriors/parts", 10**9, "numbers of parts"),
        ("posteriors/terms", 0, "numbers of terms"),
        ("optima/rivals", 10**12, "numbers of rivals"),
        ("draws/optimum", 100, "no part"),
        ("draws/x", np.nan, "not finite"),
        ("sampled_weights/model", b"\0", "repeated or missing"),
        ("sampled_weights/scope", b"x", "scopes"),
        ("weights/weight", -1, "weight is impossible"),
        ("claims/count", 1e300, "count is impossible"),
        ("claims/date", 10**15, "date is impossible"),
        ("claims/amount", np.nan, "claims that are impossible"),
    ],
)
def test_a_number_that_contradicts_the_rest_is_refused(copy, name, value, message):
    with h5py.File(copy, "a") as file:
        file[name][0 if file[name].shape else ()] = value
    with pytest.raises(bl.InputError, match=message):
        bl.load(copy)


def test_what_is_unknown_is_not_loaded(copy, saved_study, request):
    with h5py.File(copy, "a") as file:
        for name in ("extra/vast", "draws/vast", "diagnostics/r_hat"):
            zeros(file, name, (HUGE,), (1_000_000,))
        file["extra/circle"] = file["extra"]
    request.getfixturevalue("little_memory")
    assert_frame_equal(bl.load(copy).risk(), saved_study.risk())


@pytest.mark.parametrize("rewrite", [lambda group: group, xr.Dataset.drop_encoding])
def test_a_copy_made_by_xarray_opens(present, saved_study, tmp_path, rewrite):
    xr.load_datatree(present).map_over_datasets(rewrite).to_netcdf(tmp_path / "study.nc", engine="h5netcdf")
    assert_frame_equal(bl.load(tmp_path).table, saved_study.table)


def test_all_that_is_written_is_known(present, tmp_path):
    """A variable with no row in the schema would be lost in silence. The diagnostics are worked out again."""
    amounts, kinds = np.r_[0, np.geomspace(1, 100, 59)], ["a", "b", "c"] * 20
    claims = bl.Claims(
        amounts,
        zeros="keep",
        covariates={"kind": kinds, "size": np.arange(60) % 7},
        date=np.resize([2020, 2021], 60),
    )
    study = bl.analyze(claims, "lognormal", formula="kind + size", index=0.03, draws=500, jobs=1)
    study.save(tmp_path / "other.nc")
    trees = map(xr.load_datatree, (present, tmp_path / "other.nc"))
    nodes = [node for tree in trees for node in tree.subtree if node.path != "/diagnostics"]
    assert [(n.path, name) for n in nodes for name in n.variables if not known(n.path, name, VERSION)] == []
    former = {("/claims", "zeros")}
    assert {(node.path, name) for node in nodes for name in node.attrs} | former == {
        (group, name) for group, names in ATTRIBUTES.items() for name in names
    }


def test_a_study_of_tied_claims_opens_however_well_it_packs(tmp_path, monkeypatch):
    claims = bl.Claims(np.repeat([100.0, 200, 400, 900], 250_000), segment=["é"] * 1_000_000)
    study = bl.analyze(claims, "lognormal", draws=300, jobs=1)
    monkeypatch.setattr(contents, "_FREE_BYTES", 0)
    study.save(path := tmp_path / "study.nc")
    assert path.stat().st_size < 500_000
    assert bl.load(path).claims.digest() == claims.digest()
    monkeypatch.setattr(contents, "_FREE_CLAIMS", 1000)  # As if they were tens of millions.
    with pytest.raises(bl.InputError, match="far more than"):
        bl.load(path)
    study.save(path)
    assert bl.load(path).claims.digest() == claims.digest()
