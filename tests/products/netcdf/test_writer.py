from dataclasses import replace

import netCDF4
import numpy as np
import pytest

from swellmark.products.netcdf import writer as documents
from swellmark.products.netcdf.writer import NetcdfContent, NetcdfVariable
from swellmark.util.errors import ServiceError

HEIGHT = NetcdfVariable(
    "hs", ("time",), np.arange(5000, dtype="i2"), {"scale_factor": np.float32(0.001)}, -32768
)


def test_a_file_is_of_the_classic_model_and_unpacks(tmp_path):
    documents.write_netcdf(NetcdfContent({"title": "t"}, [HEIGHT]), tmp_path / "a.nc")
    with netCDF4.Dataset(tmp_path / "a.nc") as file:
        assert (file.data_model, file.title, file["hs"][1500]) == ("NETCDF4_CLASSIC", "t", pytest.approx(1.5))


@pytest.mark.parametrize(
    "fault",
    [
        {"data": HEIGHT.data[::-1]},
        {"data": HEIGHT.data[1:]},
        {"data": HEIGHT.data.astype("i4")},
        {"attributes": {}},
        {"attributes": {"scale_factor": np.float32(0.01)}},
    ],
)
def test_what_reached_the_disk_wrongly_is_noticed(tmp_path, monkeypatch, fault):
    write = documents._write
    monkeypatch.setattr(
        documents, "_write", lambda _, path: write(NetcdfContent({}, [replace(HEIGHT, **fault)]), path)
    )
    with pytest.raises(ServiceError, match="does not read back as written, in hs"):
        documents.write_netcdf(NetcdfContent({}, [HEIGHT]), tmp_path / "a.nc")
