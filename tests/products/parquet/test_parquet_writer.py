import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from swellmark.products.parquet.writer import ParquetSummary, write_parquet
from swellmark.util.errors import ServiceError

TABLE = pa.table(
    {
        "time": pa.array([1, 2, 3], pa.timestamp("us", "UTC")),
        "lat": [1.0, 2.0, 3.0],
        "lon": [4.0, 5.0, 6.0],
        "hs": [None, 2.0, 2.0],
        "geog": [b"a", b"b", b"c"],
        "source": pa.array(["x", "y", "y"]).dictionary_encode(),
        "reason": pa.array([None, None, "spike"]).dictionary_encode(),
    }
)


@pytest.mark.parametrize("column", TABLE.column_names)
def test_a_column_that_reaches_the_disk_wrongly_is_noticed(tmp_path, monkeypatch, column):
    def write_reversed(writer, table, **options):
        wrong = table.set_column(table.column_names.index(column), column, table[column].take([2, 1, 0]))
        real_write(writer, wrong, **options)

    write_parquet([TABLE, TABLE[1:]], tmp_path / "right.parquet", ParquetSummary())
    real_write = pq.ParquetWriter.write_table
    monkeypatch.setattr(pq.ParquetWriter, "write_table", write_reversed)
    with pytest.raises(ServiceError, match="does not read back as written"):
        write_parquet([TABLE], tmp_path / "wrong.parquet", ParquetSummary())
