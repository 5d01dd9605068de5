import pytest

from swellmark.config.sources import FetchSettings
from swellmark.sources.errors import RetryPolicy, TransientSourceError
from swellmark.sources.protocols.http import HttpClient
from swellmark.sources.protocols.http_index import read_index


@pytest.fixture
def client():
    return HttpClient(RetryPolicy(FetchSettings(attempts=2, backoff_s=0), "test"))


@pytest.mark.parametrize(
    ("row", "is_read"),
    [
        ("{link} {stamp} {size}\n", True),
        ("<tr><td>{link}</td>\n<td>{stamp}</td>\n<td>{size}</td></tr>", True),
        ("{stamp} {size} {link}\n", False),
        ("{stamp} {size} {link}<br>", False),
        ("<li>{stamp} {size} {link}", False),
        ("<tr><td>{stamp}</td><td>{size}</td><td>{link}</td></tr>", False),
    ],
)
def test_a_file_never_takes_the_stamp_of_another_row(web, client, row, is_read):
    rows = []
    for size, name in enumerate(("a.csv", "b.csv"), 1):
        web.put(f"/{name}", b"x" * size)
        rows.append(
            row.format(link=f'<a href="{name}">{name}</a>', stamp=f"2026-01-0{size} 10:00", size=size)
        )
    web.put("/", "".join(rows).encode())
    files = [entry.to_remote_file(client, entry.name) for entry in read_index(client, f"{web.url}/")]
    assert [file.size for file in files] == [1, 2]
    assert [request.method for request in web.asked].count("HEAD") == (0 if is_read else 2)


def test_an_error_page_is_not_an_empty_index(web, client):
    web.put("/", b"<title>Directory listing for /</title>")
    assert read_index(client, f"{web.url}/") == []
    web.put("/", b"<h1>Down for maintenance</h1>")
    with pytest.raises(TransientSourceError, match="other than an index"):
        read_index(client, f"{web.url}/")
