from dataclasses import replace

import netCDF4
import numpy as np
import pytest
import xarray as xr

from swellmark.products.netcdf import skeleton, writer
from swellmark.products.netcdf.skeleton import write_from_skeleton
from swellmark.products.netcdf.writer import NetcdfContent, NetcdfVariable, write_netcdf
from swellmark.util.errors import ServiceError

HEIGHT = NetcdfVariable(
    "hs", ("time",), np.arange(5000, dtype="i2"), {"scale_factor": np.float32(0.001)}, -32768
)


def test_a_file_is_of_the_classic_model_and_unpacks(tmp_path):
    write_netcdf(NetcdfContent({"title": "t"}, [HEIGHT]), tmp_path / "a.nc")
    with netCDF4.Dataset(tmp_path / "a.nc") as file:
        assert file.data_model == "NETCDF4_CLASSIC"
        assert file.title == "t"
        assert file["hs"][1500] == pytest.approx(1.5)


def read_everything(path):
    """Return all that a reader can see of a file, with its types."""

    def list_attributes(owner):
        return {name: repr(owner.getncattr(name)) for name in owner.ncattrs()}

    with netCDF4.Dataset(path) as file:
        file.set_auto_maskandscale(False)
        variables = [
            {
                "name": name,
                "dimensions": variable.dimensions,
                "dtype": variable.dtype,
                "attributes": list_attributes(variable),
                "data": variable[...].tobytes(),
            }
            for name, variable in file.variables.items()
        ]
        return {
            "model": file.data_model,
            "attributes": list_attributes(file),
            "dimensions": [
                (name, dimension.size, dimension.isunlimited()) for name, dimension in file.dimensions.items()
            ],
            "variables": variables,
        }


def series(length, title="Mínguez", units="m"):
    """Content with every type that a cell has, whose `title`, `note` and `lat_min` vary."""
    random = np.random.default_rng(length)
    flags = {"flag_values": np.array([1, 2], "i1"), "note": f"{length} flags"}
    variables = [
        NetcdfVariable("time", ("time",), np.arange(length) / 3, {"units": "seconds since 1970-01-01"}),
        NetcdfVariable("lat", ("time",), random.random(length, "f4")),
        replace(
            HEIGHT,
            data=random.integers(-32768, 32767, length, "i2"),
            attributes=HEIGHT.attributes | {"units": units},
        ),
        NetcdfVariable("flag", ("time",), random.integers(1, 10, length, "i1"), flags, 9),
    ]
    attributes = {"title": title, "version": np.int32(1), "lat_min": np.float32(length)}
    return NetcdfContent(attributes, variables, frozenset({"title", "note", "lat_min"}))


@pytest.mark.parametrize(
    "content",
    [*map(series, (1, 2, 3, 4095, 4096, 4097, 200_000)), series(3, title=""), series(3, units="ft")],
)
def test_a_filled_skeleton_reads_as_a_file_of_the_netcdf_library_does(tmp_path, content):
    plain, filled = tmp_path / "plain.nc", tmp_path / "filled.nc"
    write_netcdf(content, plain)
    write_from_skeleton(content, filled)
    assert read_everything(filled) == read_everything(plain)
    for engine in ("netcdf4", "h5netcdf"):
        xr.testing.assert_identical(*(xr.load_dataset(path, engine=engine) for path in (filled, plain)))


def test_a_file_has_the_same_bytes_whichever_file_its_skeleton_was_made_for(tmp_path, monkeypatch):
    for name, contents in {"alone": [series(40)], "second": [series(33, "other"), series(40)]}.items():
        monkeypatch.setattr(skeleton, "_skeletons", {})
        for content in contents:
            write_from_skeleton(content, tmp_path / name)
        assert len(skeleton._skeletons) == 1
    assert (tmp_path / "alone").read_bytes() == (tmp_path / "second").read_bytes()


@pytest.mark.parametrize(
    ("step", "fault", "named"),
    [
        ("_shuffle_chunks", lambda real: lambda *given: real(*given)[:-1], "time"),
        ("_shuffle_chunks", lambda real: lambda values, length: real(values[::-1], length), "time"),
        ("_add_attributes", lambda real: lambda *_: None, "flag"),
        (
            "encode_attribute",
            lambda real: lambda value: real(value if isinstance(value, str) else -value),
            "its",
        ),
    ],
)
def test_a_skeleton_that_is_filled_wrongly_is_noticed(tmp_path, monkeypatch, step, fault, named):
    monkeypatch.setattr(skeleton, step, fault(getattr(skeleton, step)))
    with pytest.raises(ServiceError, match=f"does not read back as written, in {named}"):
        write_from_skeleton(series(100), tmp_path / "a.nc")


@pytest.mark.parametrize(
    "damage",
    [
        {"data": HEIGHT.data[::-1]},
        {"data": HEIGHT.data[1:]},
        {"data": HEIGHT.data.astype("i4")},
        {"attributes": {}},
        {"attributes": {"scale_factor": np.float32(0.01)}},
    ],
)
def test_what_reached_the_disk_wrongly_is_noticed(tmp_path, monkeypatch, damage):
    write = writer._write_unchecked
    monkeypatch.setattr(
        writer,
        "_write_unchecked",
        lambda _, path: write(NetcdfContent({}, [replace(HEIGHT, **damage)]), path),
    )
    with pytest.raises(ServiceError, match="does not read back as written, in hs"):
        write_netcdf(NetcdfContent({}, [HEIGHT]), tmp_path / "a.nc")
