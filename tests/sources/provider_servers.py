"""Each provider, as its documentation or its client's source describes it, on a loopback server.

A function sets one up with three synthetic files, and gives a `Provider`.
"""

import base64
import json
import zipfile
from dataclasses import dataclass
from functools import cache
from io import BytesIO
from urllib.parse import parse_qs

import netCDF4
import numpy as np

from tests.loopback import PAGE, Answer, md5

SECRET = "s3cr3t0f7h3acc0un7"
IMOS = "/IMOS/SRS/Surface-Waves/Wave-Wind-Altimetry-DM00"
REGION = "region = [-26, 45, -23, 46]"


@dataclass
class Provider:
    settings: dict
    paths: list
    """The paths of its three files on the server."""
    download: str = r"\.nc$"
    """A pattern of the paths of downloads."""
    listing: str = r"/$"
    """A pattern of the path of a request that the listing needs."""
    extra_files: int = 0
    """How many files it lists besides the three."""
    empty_is_fault: bool = False
    revisable: bool = True


def source(**settings):
    """Return a [[sources]] table as TOML."""
    return "[[sources]]\n" + "".join(f"{name} = {json.dumps(value)}\n" for name, value in settings.items())


@cache  # HDF5 stamps it with the time, so two would differ
def netcdf(number=0):
    file = netCDF4.Dataset("synthetic", "w", memory=1000)
    file.title = f"Synthetic {number}"
    file.createVariable("filling", "f8", file.createDimension("row", 6000))[:] = 0  # or half would be padding
    return bytes(file.close())


def pass_name(number, baseline="f", mission="JA3"):
    return f"{mission}_GPN_2P{baseline}P001_{number:03d}_2020030{number}_120000_2020030{number}_125600.nc"


def http(web, patch):
    paths = ["/waves/a.nc", "/waves/deep er/b é.nc", "/waves/c.nc"]
    return Provider({"kind": "http", "url": f"{web.url}/waves"}, paths)


def s3(web, patch):
    patch.setenv("AWS_ACCESS_KEY_ID", "made-up")
    patch.setenv("AWS_SECRET_ACCESS_KEY", SECRET)
    web.routes["/bucket.*"] = lambda request: (
        None if "X-Amz-Signature" in request.query else Answer(status=403)
    )
    paths = [f"/bucket/waves/{name}.nc" for name in ("a", "b/b b", "c")]
    return Provider(
        {"kind": "s3", "url": "s3://bucket/waves", "endpoint": web.url}, paths, listing="/bucket$"
    )


def aodn(web, patch):
    name = "IMOS_SRS-Surface-Waves_MW_JASON-3_FV02_045N-{}E-DM00.nc"
    paths = [f"{IMOS}/JASON-3/040N_320E/{name.format(lon)}" for lon in (334, 335, 336)]
    web.put(f"{IMOS}/JASON-3/040N_320E/{name.format(320)}", b"outside the region")
    return Provider({"kind": "aodn", "url": web.url}, paths)


def ndbc(web, patch):
    place = '<history start="2000-01-01" stop="" lat="45.5" lng="-25.5"/>'
    history = f'<stations><station id="62001" type="moored buoy">{place}</station></stations>'
    web.put("/metadata/stationmetadata.xml", history.encode())
    paths = [f"/data/historical/stdmet/62001h{year}.txt.gz" for year in (2001, 2002, 2003)]
    settings = {"kind": "ndbc", "url": web.url, "pause_s": 0, "since": "2001-01-01", "until": "2003-12-31"}
    return Provider(settings, paths, r"\.gz$", "xml$", extra_files=1)


def cdip(web, patch):
    root = "/fileServer/cdip"
    paths = [
        f"{root}/archive/028p1/028p1_historic.nc",
        f"{root}/realtime/028p1_rt.nc",
        f"{root}/realtime/029p1_rt.nc",
    ]

    def hashes(request):
        rows = [
            [path.rpartition("/")[2], *"-" * 5, md5(web.files[path])]
            for path in paths[:2]
            if path in web.files
        ]
        return Answer("\n".join("\t".join(row) for row in [["filename"], *rows]))

    web.routes["/hashes.txt"] = hashes
    settings = {
        "kind": "cdip",
        "url": web.url,
        "hashes_url": f"{web.url}/hashes.txt",
        "stations": ["028", "029"],
    }
    return Provider(settings, paths, listing="txt$", empty_is_fault=True)


def cci(web, patch):
    root = "/native/WAVE_GLO_PHY_SWH_L3_MY_014_005/cci_obs-wave_glo_phy-swh_my_l3_PT1S-i_"

    def path(version, day):
        return f"{root}{version}/{day[:4]}/{day[4:6]}/ESACCI-SEASTATE-L3-SWH-MULTI_1D-{day}-fv01.nc"

    web.put(path("202411", "20200102"), b"an earlier version")
    for day in ("20181231", "20191230", "20200103"):
        web.put(path("202607", day), b"outside the period")
    paths = [path("202607", day) for day in ("20191231", "20200101", "20200102")]
    return Provider({"kind": "cci", "url": web.url, "since": "2019-12-31", "until": "2020-01-02"}, paths)


def ncei(web, patch):
    paths = [f"/jason3/gdr/gdr/cycle001/{pass_name(number)}" for number in (1, 2, 3)]
    web.put("/jason3/gdr/gdr/README.txt", b"no pass")
    return Provider({"kind": "ncei", "url": web.url}, paths)


def podaac(web, patch):
    patch.setenv("EARTHDATA_TOKEN", SECRET)
    paths = [f"/protected/{pass_name(number)}" for number in (1, 2, 3)]

    def granule(path):
        metadata = {"Name": path.rpartition("/")[2], "SizeInBytes": len(web.files[path])}
        metadata["Checksum"] = {"Value": md5(web.files[path]), "Algorithm": "MD5"}
        links = [{"Type": "GET DATA", "URL": web.url + path + ending} for ending in ("", ".md5")]
        umm = {"RelatedUrls": links, "DataGranule": {"ArchiveAndDistributionInformation": [metadata]}}
        return {"meta": {"revision-id": 1}, "umm": umm}

    def search(request):
        """Granules with no data fill the first page, as the client asks for 2,000 at once."""
        assert request.query["short_name"] == "MADE_UP"
        results = [granule(path) for path in paths if path in web.files]
        if results:
            results[1:1] = [{"meta": {}, "umm": {"RelatedUrls": []}}] * 1999
        start = int(request.headers.get("cmr-search-after", 0))
        stop = start + int(request.query["page_size"])
        return Answer(
            {"items": results[start:stop]}, headers={"cmr-search-after": stop, "CMR-Hits": len(results)}
        )

    web.routes["/(?:search|protected)/.*"] = _needs("Authorization", f"Bearer {SECRET}")
    web.routes["/search/granules.umm_json"] = search
    settings = {"kind": "podaac", "short_name": "MADE_UP", "url": f"{web.url}/search/"}
    return Provider(settings | {"since": "2020-03-01", "until": "2020-03-31"}, paths, listing="/search/")


def _needs(header, value):
    """Make a route that refuses any request without this header."""
    return lambda request: None if request.headers.get(header) == value else Answer({"title": "no"}, 401)


def eumetsat(web, patch):
    patch.setattr("eumdac.collection.SearchResults._items_per_page", PAGE)
    (patch.folder / "credentials").write_text(f"madeup,{SECRET}")
    patch.setenv("EUMDAC_CONFIG_DIR", str(patch.folder))
    root = "/data/download/1.0.0/collections/EO:EUM:DAT:0415/products"
    paths = [f"{root}/S3A_SR_2_WAT____2020030{day}T120000_NT_005.SEN3/entry" for day in (1, 2, 3)]

    def feature(path):
        name, when = path.split("/")[-2], "2020-03-01T12:00:00Z"
        entries = [{"title": f"{name}/{kind}_measurement.nc"} for kind in ("reduced", "standard")]
        metadata = {
            "parentIdentifier": "",
            "date": f"{when}/{when}",
            "updated": when,
            "links": {"sip-entries": entries},
        }
        return {
            "id": name,
            "geometry": None,
            "properties": metadata | {"extraInformation": {"md5": md5(web.files[path])}},
        }

    def search(request):
        assert request.query["timeliness"] == "NT"
        results = [feature(path) for path in paths if path in web.files]
        return Answer(
            {
                "totalResults": len(results),
                "features": results[int(request.query["si"]) :][: int(request.query["c"])],
            }
        )

    options = "".join(f'<Parameter name="{name}"/>' for name in ("dtstart", "dtend", "timeliness", "set"))
    login = _needs("Authorization", "Basic " + base64.b64encode(f"madeup:{SECRET}".encode()).decode())
    web.routes |= {
        "/token": lambda request: (
            login(request) or Answer({"access_token": f"t{SECRET}", "expires_in": 86400})
        ),
        "/data/.*": _needs("Authorization", f"Bearer t{SECRET}"),
        "/data/search-products/1.0.0/os": search,
        ".*/osdd": lambda request: Answer(
            f'<Description><Url type="application/json">{options}</Url></Description>'
        ),
    }
    settings = {"kind": "eumetsat", "url": web.url, "since": "2020-03-01", "until": "2020-03-31"}
    return Provider(settings, paths, "/entry$", "/os$")


def copernicus(web, patch, item=None, dataset="waves", parts=()):
    """Its login and its bucket's port cannot be set, so those addresses are patched in the client."""
    core = "copernicusmarine.core_functions"
    for name, value in {
        "credentials_utils.COPERNICUS_MARINE_AUTH_SYSTEM_TOKEN_ENDPOINT": f"{web.url}/token",
        "credentials_utils.COPERNICUS_MARINE_AUTH_SYSTEM_USERINFO_ENDPOINT": f"{web.url}/user",
        "credentials_utils.COPERNICUSMARINE_SERVICE_USERNAME": "madeup",
        "credentials_utils.COPERNICUSMARINE_SERVICE_PASSWORD": SECRET,
        "marine_datastore_config.MARINE_DATASTORE_CONFIG_URL_DIRECT": f"{web.url}/config",
        "marine_datastore_config.MARINE_DATASTORE_CONFIG_URL_CDN": f"{web.url}/config",
    }.items():
        patch.setattr(f"{core}.{name}", value)

    def parse(url, only_dataset_root_path=False):
        bucket, _, path = url.removeprefix(f"{web.url}/").partition("/")
        return web.url, bucket, "/".join(path.split("/")[:3]) + "/" if only_dataset_root_path else path

    for module in ("download_functions.download_original_files", "core_functions.custom_open_zarr"):
        patch.setattr(f"copernicusmarine.{module}.parse_access_dataset_url", parse)

    def login(request):
        known = parse_qs(request.body.decode())["password"] == [SECRET]
        return Answer({"access_token": "t"}) if known else Answer({"error": "invalid_grant"}, 400)

    services = ("mds", "mds/serverlessNative", "mds/serverlessArco", "mds/serverlessArco/meta")
    catalogue = {
        "stac": f"{web.url}/stac/catalog.stac.json",
        "idMapping": f"{web.url}/ids",
        "stacRoot": f"{web.url}/stac",
    }
    stac = {"stac_version": "1.0.0", "links": []}
    extent = {"spatial": {"bbox": [[-180, -90, 180, 90]]}, "temporal": {"interval": [[None, None]]}}
    product = stac | {
        "type": "Collection",
        "id": "P",
        "title": "P",
        "description": "",
        "license": "other",
        "extent": extent,
    }
    folders = {f"{dataset}_202311--ext--{part}": f"/{part}" for part in parts} or {f"{dataset}_202311": ""}
    product |= {
        "links": [{"rel": "item", "href": f"{item_id}/dataset.stac.json"} for item_id in folders],
        "providers": [{"name": "Synthetic", "roles": ["producer"]}],
        "assets": {"thumbnail": {"href": f"{web.url}/none"}},
    }
    fixed = {
        "/user": {"preferred_username": "madeup"},
        "/config": {"clientVersions": dict.fromkeys(services, ">=1.0.0"), "catalogues": [catalogue]},
        "/ids": {dataset: "P"},
        "/stac/catalog.stac.json": stac
        | {
            "type": "Catalog",
            "id": "all",
            "description": "",
            "links": [{"rel": "child", "href": "P/product.stac.json", "title": "P"}],
        },
        "/stac/P/product.stac.json": product,
    }
    for item_id, folder in folders.items():
        content = item or {
            "assets": {"native": {"href": f"{web.url}/mdl/native/P/waves_202311{folder}"}},
            "properties": {"cube:variables": {}},
        }
        content = stac | content | {"type": "Feature", "id": item_id, "geometry": None}
        content["properties"] |= {"datetime": "2020-01-01T00:00:00Z", "title": "Synthetic waves"}
        fixed[f"/stac/P/{item_id}/dataset.stac.json"] = content
    web.routes |= {"/token": login} | {
        path: lambda request, body=body: Answer(body) for path, body in fixed.items()
    }
    name = "global_vavh_l3_rt_s3a_2020030{0}T000000_2020030{0}T030000_20200401T000000.nc"
    paths = [f"/mdl/native/P/waves_202311/2020/03/{name.format(day)}" for day in (1, 2, 3)]
    return Provider({"kind": "copernicus", "dataset": dataset}, paths, listing="/ids$")


def era5(web, patch):
    patch.setenv("CDSAPI_URL", f"{web.url}/api")
    patch.setenv("CDSAPI_KEY", SECRET)
    paths = [f"/cache/2020-0{month}.nc" for month in (1, 2, 3)]
    jobs = "/api/retrieve/v1/jobs"

    def submit(request):
        inputs = json.loads(request.body)["inputs"]
        name = f"{inputs['year'][0]}-{inputs['month'][0]}"
        return Answer({"links": [{"rel": "monitor", "href": f"{web.url}{jobs}/{name}"}]})

    def job(request, name):
        polls = len(web.gets(f"{jobs}/{name}$"))
        outcome = "successful" if f"/cache/{name}.nc" in web.files else "failed"
        status = "accepted" if polls < 3 else outcome
        return Answer({"status": status, "links": [{"rel": "self", "href": web.url + request.path}]})

    def results(request, name):
        content = web.files.get(f"/cache/{name}.nc")
        if content is None:
            return Answer({"title": "The job has failed", "detail": "no data is available"}, 400)
        return Answer({"asset": {"value": {"href": f"/cache/{name}.nc", "file:size": len(content)}}})

    web.routes |= {
        "/api/retrieve/.*": _needs("PRIVATE-TOKEN", SECRET),
        "/api/retrieve/v1/processes/reanalysis-era5-single-levels": lambda request: Answer({"id": "era5"}),
        ".*/execution": submit,
        f"{jobs}/([^/]+)": job,
        f"{jobs}/([^/]+)/results": results,
    }
    settings = {"kind": "era5", "since": "2020-01-01", "until": "2020-03-31"}
    return Provider(settings, paths, listing="levels$", empty_is_fault=True, revisable=False)


def era5_reply(time, version, height, **periods):
    """A zip of the two models' files, on their own grids, as the Climate Data Store gives it."""
    packed = BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for stream, step in (("oper", 0.25), ("wave", 0.5)):
            file = netCDF4.Dataset(stream, "w", memory=1000)
            axes = {"valid_time": time.astype("datetime64[s]").astype("i8")}
            axes |= {"latitude": np.arange(46, 44.9, -step), "longitude": np.arange(-26, -24.9, step)}
            for name, values in axes.items():
                file.createDimension(name, values.size)
                file.createVariable(name, values.dtype, name)[:] = values
            file["valid_time"].units = "seconds since 1970-01-01"
            file.createVariable("expver", str, "valid_time")[:] = np.full(time.size, version, object)
            fields = {"swh": height, **periods} if stream == "wave" else {"u10": -axes["longitude"], "v10": 0}
            for name, values in fields.items():
                file.createVariable(name, "f4", tuple(axes))[:] = (
                    np.zeros(file.dimensions["longitude"].size) + values
                )
            archive.writestr(f"data_stream-{stream}_stepType-instant.nc", bytes(file.close()))
    return packed.getvalue()


ON_THE_WEB = (http, s3, aodn, ndbc, cdip, cci, ncei, podaac, eumetsat, copernicus, era5)
