from datetime import UTC, datetime

import duckdb
import pandas as pd
import pyarrow.dataset
from fsspec.implementations.http import HTTPFileSystem


class Web(HTTPFileSystem):
    """Stands for DuckDB's own extension for HTTP, which it would have to download."""

    protocol = "http"

    def modified(self, path):
        return datetime(2020, 1, 1, tzinfo=UTC)


def test_the_altimeters_parquet_opens_as_one_dataset_from_the_portal(ocean, portal):
    url = f"{portal}/releases/latest/parquet/altimeter"
    web = Web()
    files = web.glob(f"{url}/*/*.parquet")
    expected = ocean.rows("select mission, count(*) from waves.altimeter where lat < 0 group by 1 order by 1")
    assert expected

    dataset = pyarrow.dataset.dataset(files, filesystem=web, partitioning="hive")
    south = dataset.to_table(["mission"], pyarrow.dataset.field("lat") < 0).to_pandas()
    assert south.value_counts().sort_index().reset_index().to_dict("records") == expected

    south = pd.read_parquet(files, filesystem=web, columns=["mission"], filters=[("lat", "<", 0)])
    assert south.astype(str).value_counts().sort_index().reset_index().to_dict("records") == expected

    duck = duckdb.connect(config={"autoinstall_known_extensions": False})
    duck.register_filesystem(web)
    query = "select mission, count(*) as count from read_parquet(?) where lat < 0 group by 1 order by 1"
    assert duck.execute(query, [files]).df().to_dict("records") == expected
