"""ERA5's two mean periods, and its queue."""

import json
import re

import pytest

from tests.loopback import Answer
from tests.sources import provider_servers
from tests.sources.provider_servers import era5_reply, netcdf
from tests.synthetic import times

JOBS = "/api/retrieve/v1/jobs"
FIRST_RELEASES_JANUARY = "final f9e890958b2829ca"
"""The version under which the first release recorded January 2020 of the tests' region."""


def list_submissions(web):
    return [json.loads(request.body)["inputs"] for request in web.asked if request.method == "POST"]


def serve_month(web, month, **periods):
    web.put(f"/cache/{month}.nc", era5_reply(times(f"{month}-01", 3), "0001", 2, **periods))


def test_a_new_hindcast_gets_the_period_that_buoys_give(swellmark, web, patch, configure):
    configure(provider_servers.era5(web, patch).settings | {"until": "2020-01-31"})
    serve_month(web, "2020-01", mwp=9, mp2=7)
    swellmark("update")
    assert {"mean_wave_period", "mean_zero_crossing_wave_period"} < set(list_submissions(web)[0]["variable"])
    assert swellmark.column("select distinct tm_raw from waves.hindcast") == [7]


def test_a_stored_hindcast_keeps_its_energy_period_and_is_not_fetched_again(swellmark, web, patch, configure):
    settings = provider_servers.era5(web, patch).settings
    configure(settings | {"until": "2020-01-31"})
    serve_month(web, "2020-01", mwp=9)
    swellmark("update")
    assert swellmark.as_owner("select version from store.delivery") == [{"version": FIRST_RELEASES_JANUARY}]

    serve_month(web, "2020-01", mwp=9, mp2=7)
    serve_month(web, "2020-02", mwp=10, mp2=8)
    settings |= {"until": "2020-02-29"}
    configure(settings, settings | {"name": "era5-tm02", "hindcast": "era5-tm02"})
    assert "store it under a new hindcast name" in swellmark("update").err
    periods = swellmark.rows("select distinct hindcast, tm_raw from waves.hindcast order by 1, 2")
    assert [tuple(row.values()) for row in periods] == [
        ("era5", 9),
        ("era5", 10),
        ("era5-tm02", 7),
        ("era5-tm02", 8),
    ]
    assert [request["month"] for request in list_submissions(web)] == [["01"], ["02"], ["01"], ["02"]]


class LimitedQueue:
    """A queue that rejects a request beyond its limit, as the CDS does. A job ends at its third poll."""

    def __init__(self, web, limit):
        self.web = web
        self.limit = limit
        self.polls_left = {}
        self.longest = 0
        web.routes |= {".*/execution": self.submit, f"{JOBS}/([^/]+)": self.poll}
        results = web.routes[f"{JOBS}/([^/]+)/results"]
        refusal = {
            "title": "The job has been rejected",
            "traceback": "Number queued requests for this dataset is temporarily limited.",
        }
        web.routes[f"{JOBS}/([^/]+)/results"] = lambda request, name: (
            Answer(refusal, 400) if name == "rejected" else results(request, name)
        )

    def submit(self, request):
        name = "2020-" + json.loads(request.body)["inputs"]["month"][0]
        waiting = sum(polls > 0 for polls in self.polls_left.values())
        if waiting < self.limit:
            self.polls_left[name] = 3
            self.longest = max(self.longest, waiting + 1)
        else:
            name = "rejected"
        return Answer({"links": [{"rel": "monitor", "href": f"{self.web.url}{JOBS}/{name}"}]})

    def poll(self, request, name):
        status = "rejected"
        if name != "rejected":
            self.polls_left[name] -= 1
            status = "accepted" if self.polls_left[name] > 0 else "successful"
        return Answer({"status": status, "links": [{"rel": "self", "href": self.web.url + request.path}]})


@pytest.mark.parametrize(("limit", "longest"), [(100, 3), (2, 2), (1, 1)])
def test_months_wait_together_within_the_services_limit(
    swellmark, web, patch, configure, downloads, limit, longest
):
    settings = provider_servers.era5(web, patch).settings | {"until": "2020-06-30"}
    configure(settings, fetch="attempts = 1")
    queue = LimitedQueue(web, limit)
    for month in range(1, 7):
        web.put(f"/cache/2020-0{month}.nc", netcdf(month))
    swellmark("fetch")
    assert downloads() == {f"era5/era5_2020-0{month}": netcdf(month) for month in range(1, 7)}
    assert queue.longest == longest

    submitted = len(list_submissions(web))
    swellmark("fetch")
    assert len(list_submissions(web)) == submitted <= 6 + 3 * (limit < 3)


def test_a_queue_that_stays_full_is_a_fault_that_passes(swellmark, web, patch, configure):
    configure(provider_servers.era5(web, patch).settings, fetch="attempts = 1")
    LimitedQueue(web, 0)
    (result,) = swellmark.json("fetch", status=1)["sources"]
    assert re.match("the CDS takes no more requests", result["error"])
    assert result["can_pass"]
