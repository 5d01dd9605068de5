"""The columns that a release's records are given in: those of the SQL views, without `geog`."""

import pyarrow as pa

TIME = pa.timestamp("us", "UTC")
TEXT = pa.large_string()  # as pandas holds it
CORRECTED_VARIABLES = ("hs", "tp", "tm", "wind")
MARKS = ("_extrapolated", "_unverified")


def _fields(data_type: pa.DataType, names: str) -> list[pa.Field]:
    return [pa.field(name, data_type) for name in names.split()]


ALTIMETER = pa.schema(
    [
        ("mission", TEXT),
        ("time", TIME),
        *_fields(pa.float32(), "lat lon hs_raw hs"),
        ("hs_flag", pa.int16()),
        *_fields(pa.float32(), "hs_uncertainty wind_raw wind"),
        ("wind_flag", pa.int16()),
        *_fields(pa.float32(), "sigma0 coast_km"),
        ("provisional", pa.bool_()),
        *_fields(TEXT, "source hs_origin wind_origin hs_reason wind_reason"),
    ]
)
CODED_ALTIMETER = pa.schema(
    column.with_type(pa.dictionary(pa.int32(), pa.string())) if column.type == TEXT else column
    for column in ALTIMETER
)
"""The same, with each text as a number in a short list. That is much quicker to read, select and sort."""
BUOY = pa.schema(
    [
        ("station", TEXT),
        ("time", TIME),
        *_fields(pa.float64(), "lat lon"),
        *_fields(pa.float32(), "hs tp tm dir wind_raw wind wind_dir"),
        *_fields(pa.int16(), "hs_flag wind_flag"),
        ("anemometer_m", pa.float64()),
        ("position_assumed", pa.bool_()),
        ("tm_kind", TEXT),
        ("provisional", pa.bool_()),
    ]
)
HINDCAST = pa.schema(
    [
        *_fields(TEXT, "hindcast node"),
        ("time", TIME),
        *_fields(pa.float64(), "lat lon"),
        *_fields(pa.float32(), "dir wind_dir"),
        ("provisional", pa.bool_()),
        *(
            (name + suffix, pa.bool_() if suffix in MARKS else pa.float32())
            for name in CORRECTED_VARIABLES
            for suffix in ("_raw", "", "_low", "_high", *MARKS)
        ),
        *_fields(pa.float32(), "dir_raw dir_low dir_high"),
        *_fields(pa.bool_(), "dir_extrapolated dir_unverified"),
    ]
)


def build_table(schema: pa.Schema, columns: dict[str, object], size: int) -> pa.Table:
    """Build a table from arrays and single values. NaN and an absent column become null."""
    arrays = []
    for column in schema:
        values = columns.get(column.name)
        if values is None or isinstance(values, str | float | bool):
            arrays.append(pa.repeat(pa.scalar(values, column.type), size))
        elif isinstance(values, pa.Array | pa.ChunkedArray):
            arrays.append(values.cast(column.type))
        else:
            arrays.append(pa.array(values, from_pandas=True).cast(column.type))
    return pa.table(arrays, schema=schema)
