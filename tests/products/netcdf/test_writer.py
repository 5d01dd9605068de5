from dataclasses import replace

import netCDF4
import numpy as np
import pytest

from swellmark.products.netcdf import writer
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


class PlainDataset(netCDF4.Dataset):
    """Ends define mode after each definition, as netCDF4 does when nothing is overridden."""

    def end_definitions(self):
        pass


def read_everything(path):
    """Return all that a reader can see of a file, in its order and with its types."""

    def list_attributes(owner):
        return [(name, repr(owner.getncattr(name))) for name in owner.ncattrs()]

    with netCDF4.Dataset(path) as file:
        file.set_auto_maskandscale(False)
        variables = [
            {
                "name": name,
                "dimensions": variable.dimensions,
                "dtype": variable.dtype,
                "attributes": list_attributes(variable),
                "storage": (variable.filters(), variable.chunking()),
                "data": variable[...].tobytes(),
            }
            for name, variable in file.variables.items()
        ]
        return {
            "model": file.data_model,
            "attributes": list_attributes(file),
            "dimensions": [(name, dimension.size) for name, dimension in file.dimensions.items()],
            "variables": variables,
        }


def test_defining_everything_at_once_gives_what_a_plain_dataset_does(tmp_path, monkeypatch):
    """The writer overrides a private method of netCDF4, whose meaning an upgrade could change."""
    field = np.array([[1.5, np.nan, 3], [4, 5, 6]], "f4")
    variables = [
        NetcdfVariable("time", ("time",), np.arange(5000.0), {"units": "seconds since 1970-01-01"}),
        HEIGHT,
        NetcdfVariable(
            "field", ("y", "x"), field, {"flag_values": np.array([0, 1], "i1")}, np.float32(np.nan)
        ),
        NetcdfVariable("lat", (), np.array(45.5), {"units": "degrees_north"}),
        NetcdfVariable("node", ("name_length",), np.frombuffer(b"north", "S1")),
    ]
    content = NetcdfContent({"title": "Mínguez", "version": np.int32(1)}, variables)
    write_netcdf(content, tmp_path / "at_once.nc")
    monkeypatch.setattr(writer, "_DefineOnceDataset", PlainDataset)
    write_netcdf(content, tmp_path / "plain.nc")

    plain = read_everything(tmp_path / "plain.nc")
    assert len(plain["variables"]) == len(variables)
    assert read_everything(tmp_path / "at_once.nc") == plain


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
