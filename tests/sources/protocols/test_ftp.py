"""FTP sites and AVISO, against a real FTP server."""

import os
import threading

import pytest
from pyftpdlib.authorizers import DummyAuthorizer
from pyftpdlib.handlers import FTPHandler
from pyftpdlib.ioloop import IOLoop
from pyftpdlib.servers import FTPServer

from tests.sources.provider_servers import SECRET, netcdf, pass_name

CYCLE = "saral/gdr_f/cycle_001"


@pytest.fixture(params=["modern", "without MLSD"])
def site(request, tmp_path, patch):
    class Handler(FTPHandler):
        authorizer = DummyAuthorizer()
        auth_failed_timeout = 0
        root = tmp_path / "site"
        faults, sent = [], []
        proto_cmds = {  # noqa: RUF012
            name: command
            for name, command in FTPHandler.proto_cmds.items()
            if name != "MLSD" or request.param == "modern"
        }

        def ftp_RETR(self, file):
            self.sent.append(file)
            match self.faults.pop(0) if self.faults else None:
                case None:
                    super().ftp_RETR(file)
                case "cut":
                    self.close()
                case "short":
                    super().ftp_RETR(str(tmp_path / "short"))
                case reply:
                    self.respond(reply)

    (Handler.root / CYCLE).mkdir(parents=True)
    (tmp_path / "short").write_bytes(netcdf()[:100])
    for number in (1, 2, 3):
        (Handler.root / CYCLE / pass_name(number, mission="SRL")).write_bytes(netcdf(number))
    Handler.authorizer.add_user("member", SECRET, str(Handler.root))
    (tmp_path / "netrc").write_text(f"machine 127.0.0.1 login member password {SECRET}")
    patch.setenv("NETRC", str(tmp_path / "netrc"))
    server = FTPServer(("127.0.0.1", 0), Handler, IOLoop())
    stopping = threading.Event()

    def serve():
        while not stopping.is_set():
            server.ioloop.loop(0.01, blocking=False)
        server.close_all()

    thread = threading.Thread(target=serve)
    thread.start()
    Handler.url = f"ftp://127.0.0.1:{server.address[1]}/"
    yield Handler
    stopping.set()
    thread.join()


@pytest.mark.parametrize("kind", ["ftp", "aviso"])
def test_it_outlasts_faults_and_takes_only_what_is_revised(swellmark, site, configure, downloads, kind):
    configure({"kind": kind, "url": site.url})
    site.faults += ["421 Too many connections", "451 Local error", "cut", "short", None, "550 No such file"]
    assert swellmark.json("fetch", status=1)["sources"][0]["new"] == 2
    assert swellmark.json("fetch")["sources"][0]["new"] == 1
    revised = next((site.root / CYCLE).iterdir())
    revised.write_bytes(netcdf(9))
    os.utime(revised, (1, 1))
    site.sent.clear()
    assert swellmark.json("fetch")["sources"][0]["revised"] == 1
    assert site.sent == [str(revised)]
    assert sorted(downloads().values()) == sorted(path.read_bytes() for path in (site.root / CYCLE).iterdir())


def test_a_closed_folder_holds_up_no_other_and_can_be_excluded(swellmark, site, configure):
    (site.root / "closed").mkdir()
    site.authorizer.override_perm("member", str(site.root / "closed"), "", recursive=True)
    configure({"kind": "ftp", "url": site.url})
    (report,) = swellmark.json("fetch", status=1)["sources"]
    assert report["new"] == 3
    assert "/closed" in report["error"]
    configure({"kind": "ftp", "url": site.url, "exclude": ["closed"]})
    swellmark("fetch")


def test_a_refused_login_and_a_product_that_the_account_lacks(swellmark, site, configure, tmp_path):
    (site.root / "saral/igdr").mkdir()
    configure({"kind": "aviso", "url": site.url, "product": "igdr"})
    assert "added to the AVISO+ account" in swellmark("fetch", status=1).err
    configure({"kind": "ftp", "url": f"{site.url}saral/igdr"})
    assert swellmark.json("fetch")["sources"][0]["new"] == 0
    (tmp_path / "netrc").write_text(f"machine 127.0.0.1 login member password x{SECRET}")
    stderr = swellmark("fetch", status=1).err
    assert "refused the login" in stderr
    assert SECRET not in stderr
