"""A file beside the data that is no data is left out and named. Faulty data is still rejected."""

import shutil
import zipfile

import pytest

from tests.harness import run_command
from tests.synthetic import AT_OPEN_SEA, sea_states, table, times

AS_BUOY = ("--station", "s", *AT_OPEN_SEA)
EXAMPLE = b"Example:\ntime,hs\n2019-01-01 00:00,9.0\n"
NO_DATA = {
    "README.txt": EXAMPLE,
    "00_LISEZ-MOI": EXAMPLE,
    "columns.md": EXAMPLE,
    "Thumbs.db": b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600),
    "~$a.xlsx": b"user",
    "deployment_log.csv": b"Date,Event\n2020-03-14,Deployed\n2020-05-01,Recovered\n",
    "export.log": b"2020-03-14 12:00:01,123 INFO wrote 400 rows to a.csv\n",
    "empty.log": b"",
    "contact.txt": b"Ask the harbour office.\nIt opens at 9.\n",
    "stations.csv": b"name,lat,lon\ns,45.5,-25.5\n",
}
FAULTY = {
    "b.nc": bytes(range(256)),
    "b.csv": bytes(range(256)),
    "empty.csv": b"",
    "header.csv": b"time,hs\n",
    "titles.csv": b"when,how high\n2020-01-01 00:00,1.2\n2020-01-01 01:00,1.3\n",
    "waves.log": b"time,hs\n2020-01-01 00:00,1.2\n2020-01-01 01:00,1.3\n2020-01-01 02:00,1..4\n",
    "41001h2020.txt": b"The server is busy.\nTry again later.\n",
}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "data").mkdir()
    table(tmp_path / "data/a.csv", times("2020-01-01", 400, 86400), hs=sea_states(400)[0])
    for name, content in NO_DATA.items():
        (tmp_path / "data" / name).write_bytes(content)
    with zipfile.ZipFile(tmp_path / "data/report.docx", "w") as document:
        document.writestr("word/document.xml", "<document/>")
    return tmp_path / "data"


def names(files):
    return {file["path"].rpartition("/")[2] for file in files}


@pytest.mark.parametrize("packed", [False, True])
def test_ingest_inspect_and_fit_leave_out_and_name_what_is_no_data(swellmark, folder, packed):
    path = shutil.make_archive(folder, "zip", folder) if packed else folder
    for command in ("inspect", "ingest"):
        printed = swellmark.json(command, path, *AS_BUOY)
        assert names(printed["files"]) == {"a.csv"}
        assert names(printed["left_out"]) == {*NO_DATA, "report.docx"}
    assert swellmark.value("select count(*) from waves.buoy") == 400
    assert swellmark.column("select name from waves.input_file") == ["a.csv"]
    for command in (
        ("ingest", path),
        ("inspect", path),
        ("fit", folder / "a.csv", path, "--method", "delta", "--out", folder.parent / "fit.json"),
    ):
        said = swellmark(*command).err
        assert all(f"{name}: left out" in said for name in NO_DATA)


def test_a_folder_source_leaves_them_out_without_an_alert(swellmark, folder):
    swellmark.configure(
        f"[[sources]]\nkind = 'folder'\npath = '{folder}'\nstation = 's'\nlat = 45\nlon = -25"
    )
    assert "README.txt: left out" in swellmark("update").err
    assert swellmark.value("select count(*) from waves.buoy") == 400
    assert swellmark.json("status")["alerts"] == []


def test_faulty_data_in_a_folder_is_rejected(swellmark, folder):
    for name, content in FAULTY.items():
        (folder / name).write_bytes(content)
    files = swellmark.json("ingest", folder, *AS_BUOY, status=2)["files"]
    assert names(file for file in files if file["status"] == "rejected") == set(FAULTY)
    assert "41001h2020.txt" in run_command("assess", folder / "a.csv", folder, status=2).err


def test_a_named_file_is_never_left_out(swellmark, folder, tmp_path):
    assert swellmark.json("ingest", folder / "README.txt", *AS_BUOY)["records"] == 1
    with zipfile.ZipFile(tmp_path / "only.zip", "w") as archive:
        archive.write(folder / "columns.md", "columns.md")
    for command in ("ingest", "inspect"):
        swellmark(command, folder / "deployment_log.csv", *AS_BUOY, status=2)
        assert "no data file" in swellmark(command, tmp_path / "only.zip", *AS_BUOY, status=2).err


def test_a_logger_s_data_is_read_whatever_its_suffix(swellmark, folder):
    (folder / "a.csv").rename(folder / "wave_log.log")
    assert swellmark.json("ingest", folder, *AS_BUOY)["records"] == 400
