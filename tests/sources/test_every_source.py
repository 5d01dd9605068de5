"""What every source on the web must do, through the official client where there is one."""

import gzip
from dataclasses import replace

import pytest

from tests.loopback import Answer
from tests.sources import provider_servers
from tests.sources.provider_servers import SECRET, netcdf


def content(path, number):
    return gzip.compress(b"synthetic %d" % number, mtime=0) if path.endswith(".gz") else netcdf(number)


@pytest.fixture(params=provider_servers.ON_THE_WEB, ids=lambda serve: serve.__name__)
def provider(request, web, patch, configure):
    provider = request.param(web, patch)
    for number, path in enumerate(provider.paths):
        web.put(path, content(path, number))
    configure(provider.settings, fetch="attempts = 6")
    return provider


def fetched(swellmark, *flags, status=0):
    (report,) = swellmark.json("fetch", *flags, status=status)["sources"]
    return report


def test_it_takes_every_page_and_then_only_what_is_revised(swellmark, web, provider, downloads):
    files = 3 + provider.extra_files
    assert len(fetched(swellmark, "--dry-run")["coming"]) == files
    assert not web.gets(provider.download)
    assert not downloads()

    assert fetched(swellmark)["new"] == files
    assert fetched(swellmark)["unchanged"] == files
    assert len(web.gets(provider.download)) == 3
    if provider.revisable:
        for path in provider.paths[1:]:
            web.put(path, content(path, 1000))
        assert fetched(swellmark)["revised"] == 2
        assert len(web.gets(provider.download)) == 5
    assert all(web.files[path] in downloads().values() for path in provider.paths)
    assert len(downloads()) == files


def test_it_outlasts_faults_that_pass(swellmark, web, provider, downloads):
    web.fail(provider.listing, Answer(status=500))
    web.fail(
        provider.download,
        Answer({"message": {"reason": "quota"}}, 429, {"Retry-After": 0}),
        Answer(status=500),
        lambda answer: replace(answer, cut=True),
        Answer("<!DOCTYPE html><html><body>Down for maintenance</body></html>"),
    )
    assert fetched(swellmark)["new"] == 3 + provider.extra_files
    assert not web.faults
    assert all(web.files[path] in downloads().values() for path in provider.paths)


def test_a_listed_file_that_is_missing_holds_up_no_other(swellmark, web, provider):
    web.fail(provider.download, Answer(status=404))
    if not provider.revisable:  # the Climate Data Store is simply asked again
        assert fetched(swellmark)["new"] == 3
        return
    first = fetched(swellmark, status=1)
    assert first["new"] == 2 + provider.extra_files
    assert "404" in first["error"]
    assert fetched(swellmark)["new"] == 1
    assert swellmark.json("status")["alerts"] == []


def test_an_empty_listing_brings_nothing(swellmark, web, provider):
    for path in provider.paths:
        del web.files[path]
    web.put("/waves/", b"<html></html>")
    assert fetched(swellmark, status=int(provider.empty_is_fault))["new"] == provider.extra_files


def test_a_refused_login_is_not_tried_again_and_no_secret_shows(swellmark, web, provider, caplog):
    caplog.set_level("DEBUG")
    web.fail(provider.listing, *[Answer({"title": f"{SECRET} is wrong"}, 401)] * 2)
    result = swellmark("fetch", status=1)
    assert "check the login" in result.err
    assert len(web.faults) == 1
    shown = result.out + result.err + swellmark("status").out + swellmark("status", "--json").out
    assert "failed" in swellmark("status").out
    assert SECRET not in shown + caplog.text
    assert "Signature" not in shown
