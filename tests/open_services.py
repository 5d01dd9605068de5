"""Serve files as AODN and NDBC lay them out, and point a home's sources at them."""

import gzip
import re

from swellmark.demo import inputs
from tests.sources.provider_servers import IMOS, source


def serve(web, files):
    """Serve those of the files that AODN or NDBC would have, each at its path there."""
    for path in files:
        if cell := re.search(r"_MW_(.+)_FV02_(\d+)([NS])-(\d+)E", path.name):
            south = int(cell[2]) * (-1 if cell[3] == "S" else 1) // 20 * 20
            folder = f"{abs(south):03d}{'S' if south < 0 else 'N'}_{int(cell[4]) // 20 * 20:03d}E"
            web.put(f"{IMOS}/{cell[1]}/{folder}/{path.name}", path.read_bytes())
        elif path.name == "stationmetadata.xml":
            web.put(f"/metadata/{path.name}", path.read_bytes())
        elif re.fullmatch(r"\w{5}h\d{4}\.txt(\.gz)?", path.name):
            compressed = (
                path.read_bytes() if path.suffix == ".gz" else gzip.compress(path.read_bytes(), 1, mtime=0)
            )
            web.put(f"/data/historical/stdmet/{path.name.removesuffix('.gz')}.gz", compressed)


def init(swellmark, web, region, top=""):
    """Run `init --region`, point its sources at `web`, and put `top` at the start of the settings."""
    swellmark("init", "--region", region)
    text = (swellmark.home / "swellmark.toml").read_text()
    text = text.replace('kind = "aodn"', f'kind = "aodn"\nurl = "{web.url}"')
    swellmark.configure(
        f"{top}\n" + text.replace('kind = "ndbc"', f'kind = "ndbc"\nurl = "{web.url}"\npause_s = 0')
    )


def serve_synthetic_ocean(web, folder):
    """Serve the demo's inputs. Return the settings of a source for the hindcast, which is on neither."""
    inputs.write_inputs(folder)
    serve(web, folder.rglob("*"))
    (grid,) = folder.glob("*.nc")
    web.put("/models/grid.nc", grid.read_bytes())
    return {"kind": "http", "url": f"{web.url}/models/grid.nc", "hindcast": "synthetic"}


def init_synthetic_ocean(swellmark, web, hindcast, top=""):
    init(swellmark, web, "-30,44,-20,48", top)
    text = (swellmark.home / "swellmark.toml").read_text() + source(**hindcast)
    swellmark.configure(text.replace("[correction]", '[correction]\nmethod = "power"\nbootstrap_samples = 0'))
