"""`fkmwc datasets fetch` and `list`, against a server on loopback that the tests start."""

import hashlib
import re
import shutil
import ssl
import subprocess
import threading
import time
from dataclasses import replace
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest

from fkmwc.paper.datasets import download
from fkmwc.paper.datasets.sources import PAPER_DATASETS

CONTENT = bytes(range(256)) * 400
FETCHABLE = ["JAFFE", "MSRC_V2", "ORL", "UMIST", "USPS", "Yale"]


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        if self.server.busy:
            status, retry_after = self.server.busy.pop(0)
            self.send_response(status)
            if retry_after is not None:
                self.send_header("Retry-After", retry_after)
            self.end_headers()
            return
        fault = self.server.fault if self.path.endswith("ORL.mat") else None
        if fault == "absent":
            self.send_error(404)
            return
        self.send_response(200)
        if fault != "cut off, of no stated length":
            self.send_header("Content-Length", str(len(CONTENT)))
        self.end_headers()
        body = CONTENT[::-1] if fault == "another file" else CONTENT
        self.wfile.write(body[:50_000] if fault and "cut off" in fault else body)

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def server(home, monkeypatch):
    """Stands in for the real host in every test here, so that none can reach it."""
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.fault, server.busy, server.waits = [], None, [], []
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setattr(download, "GITHUB", server.url)
        monkeypatch.setattr(download, "time", SimpleNamespace(sleep=server.waits.append))
        monkeypatch.delenv("FKMWC_MIRROR", raising=False)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        known = {"sha256": hashlib.sha256(CONTENT).hexdigest(), "n_bytes": len(CONTENT)}
        for name in FETCHABLE:
            monkeypatch.setitem(PAPER_DATASETS, name, replace(PAPER_DATASETS[name], **known))
        yield server
        server.shutdown()


def saved(home):
    return sorted(path.name for path in (home / "cache").glob("*"))


def test_fetch_gets_the_six_once(fkmwc, home, server):
    result = fkmwc("datasets", "fetch", "--yes")
    assert saved(home) == [f"{name}.mat" for name in FETCHABLE]
    assert (home / "cache/ORL.mat").read_bytes() == CONTENT
    assert "datasets import AR PATH" in result.stderr
    fkmwc("datasets", "fetch")
    assert server.asked == [f"/{PAPER_DATASETS[name].pinned}" for name in FETCHABLE]


@pytest.mark.parametrize(("answer", "agreed"), [("y\n", True), ("n\n", False), ("", False)])
def test_fetch_shows_the_terms_and_asks(fkmwc, server, answer, agreed):
    result = fkmwc("datasets", "fetch", "orl", input=answer, status=int(not agreed))
    assert "Olivetti" in result.stderr
    assert bool(server.asked) == agreed
    assert ("--yes" in result.stderr) != agreed


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("cut off", "cut off"),
        ("cut off, of no stated length", "cut off"),
        ("another file", "checksum is wrong"),
        ("absent", "404"),
    ],
)
def test_a_bad_download_leaves_nothing_and_stops_no_other(fkmwc, home, server, fault, message):
    server.fault = fault
    result = fkmwc("datasets", "fetch", "ORL", "Yale", "--yes", status=1)
    assert message in result.stderr
    assert saved(home) == ["Yale.mat"]
    server.fault = None
    fkmwc("datasets", "fetch", "ORL", "--yes")


@pytest.mark.filterwarnings("always:The server is busy")
def test_a_busy_server_is_asked_again_when_it_says(fkmwc, home, server):
    in_a_minute = formatdate(time.time() + 60, usegmt=True)
    server.busy = [(429, "7"), (429, None), (503, "soon"), (429, in_a_minute)]
    result = fkmwc("datasets", "fetch", "ORL", "--yes")
    assert server.waits[:3] == [7, 4, 8]
    assert 20 < server.waits[3] <= 60
    assert "ORL.mat in 7 s" in result.stderr
    assert (home / "cache/ORL.mat").read_bytes() == CONTENT


@pytest.mark.parametrize(
    ("retry_after", "waits", "message"), [("1", [1] * 4, "429"), ("3600", [], "60 minutes")]
)
def test_fetch_does_not_wait_for_ever(fkmwc, home, server, retry_after, waits, message):
    server.busy = [(429, retry_after)] * 9
    assert message in fkmwc("datasets", "fetch", "ORL", "--yes", status=1).stderr
    assert (server.waits, saved(home)) == (waits, [])


def test_the_prompt_has_the_terms_of_jaffe_and_yale(fkmwc):
    result = fkmwc("datasets", "fetch", "JAFFE,Yale", input="n\n", status=1)
    jaffe, yale = " ".join(result.stderr.split()).split(" Yale (")
    for term in ("forbid", "third party", "zenodo", "2009.05938", "2107.13998", "others quote"):
        assert term in jaffe
    for term in ("acknowledge", "made public", "others quote"):
        assert term in yale


def test_mirror_and_folder(fkmwc, home, server):
    (home / "here").mkdir()
    (home / "here").chmod(0o755)
    result = fkmwc("datasets", "fetch", "ORL", "-y", "--mirror", f"{server.url}/m/", "--to", "here")
    assert server.asked[0].startswith("/m/jundongl/")
    assert (home / "here/ORL.mat").read_bytes() == CONTENT
    assert (home / "here/ORL.mat").stat().st_mode & 0o044 == 0o044
    assert "unless FKMWC_DATA is here" in result.stderr


def test_ar_is_never_downloaded(fkmwc, server):
    result = fkmwc("datasets", "fetch", "Yale", "AR", "--yes", status=1)
    assert server.asked == []
    assert "may not be passed on" in result.stderr


def test_fetch_keeps_a_users_copy(fkmwc, home):
    (home / "cache").mkdir()
    (home / "cache/ORL.mat").write_bytes(b"mine")
    assert "is kept" in fkmwc("datasets", "fetch", "ORL", "--yes").stderr
    assert (home / "cache/ORL.mat").read_bytes() == b"mine"


def test_list(fkmwc):
    fkmwc("datasets", "fetch", "UMIST", "--yes")
    lines = {line.split()[0]: line for line in fkmwc("datasets", "list").stdout.splitlines()}
    assert lines["UMIST"].endswith("UMIST.mat")
    assert lines["ORL"].endswith("fetch ORL")
    assert lines["AR"].endswith("import AR PATH")
    assert lines["iris"].split()[1:4] == ["150", "4", "3"]


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is absent")
def test_a_refused_certificate_is_named_and_its_cure_works(fkmwc, home, monkeypatch):
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes"
    names = "-subj /CN=test -addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out cert.pem"
    subprocess.run(f"{request} {names}".split(), check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain("cert.pem", "key.pem")
    with HTTPServer(("127.0.0.1", 0), Handler) as secure:
        secure.asked, secure.fault, secure.busy = [], None, []
        secure.socket = context.wrap_socket(secure.socket, server_side=True)
        threading.Thread(target=secure.serve_forever, args=(0.01,), daemon=True).start()
        mirror = f"https://127.0.0.1:{secure.server_port}"
        fetch = ("datasets", "fetch", "ORL", "-y", "--mirror", mirror)
        message = fkmwc(*fetch, status=1).stderr
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", "cert.pem")
        fkmwc(*fetch)
        secure.shutdown()
    assert re.search(r"certificate was refused \(self.signed certificate\)", message)
    assert "REQUESTS_CA_BUNDLE" in message
    assert saved(home) == ["ORL.mat"]


def test_a_failed_handshake_is_not_called_an_unreachable_server(fkmwc, server):
    mirror = server.url.replace("http", "https")
    message = fkmwc("datasets", "fetch", "ORL", "-y", "--mirror", mirror, status=1).stderr
    assert "the secure connection failed" in message
