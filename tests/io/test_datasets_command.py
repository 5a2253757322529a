"""`fkmwc datasets`. Downloads come from a server on loopback that the tests start."""

import hashlib
import json
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest
from PIL import Image

from fkmwc.paper.datasets import download
from fkmwc.paper.datasets.catalogue import PAPER_DATASETS, load_dataset

CONTENT = bytes(range(256)) * 400
FETCHABLE = ["JAFFE", "MSRC_V2", "ORL", "UMIST", "USPS", "Yale"]
unlike_the_paper = pytest.mark.filterwarnings("ignore:.*cannot be compared with the paper")


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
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
def server(monkeypatch):
    """Stands in for the real host in every test here, so that none can reach it."""
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.fault = [], None
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setattr(download, "GITHUB", server.url)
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
    assert result.exit_code == 0
    assert saved(home) == [f"{name}.mat" for name in FETCHABLE]
    assert (home / "cache/ORL.mat").read_bytes() == CONTENT
    assert "datasets import AR PATH" in result.stderr
    assert fkmwc("datasets", "fetch").exit_code == 0
    assert server.asked == [f"/{PAPER_DATASETS[name].pinned}" for name in FETCHABLE]


@pytest.mark.parametrize(("answer", "agreed"), [("y\n", True), ("n\n", False), ("", False)])
def test_fetch_shows_the_terms_and_asks(fkmwc, server, answer, agreed):
    result = fkmwc("datasets", "fetch", "orl", input=answer)
    assert "Olivetti" in result.stderr
    assert (result.exit_code == 0) == bool(server.asked) == agreed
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
    result = fkmwc("datasets", "fetch", "ORL", "Yale", "--yes")
    assert result.exit_code == 1
    assert message in result.stderr
    assert saved(home) == ["Yale.mat"]
    server.fault = None
    assert fkmwc("datasets", "fetch", "ORL", "--yes").exit_code == 0


def test_mirror_and_folder(fkmwc, home, server):
    (home / "here").mkdir()
    (home / "here").chmod(0o755)
    result = fkmwc("datasets", "fetch", "ORL", "-y", "--mirror", f"{server.url}/m/", "--to", "here")
    assert server.asked[0].startswith("/m/jundongl/")
    assert (home / "here/ORL.mat").read_bytes() == CONTENT
    assert (home / "here/ORL.mat").stat().st_mode & 0o044 == 0o044
    assert "unless FKMWC_DATA is here" in result.stderr


def test_ar_is_never_downloaded(fkmwc, server):
    result = fkmwc("datasets", "fetch", "Yale", "AR", "--yes")
    assert (result.exit_code, server.asked) == (1, [])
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


@unlike_the_paper
@pytest.mark.parametrize("pattern", ["AR00{0}-{1}.tif", "cd/m-00{0}-0{1}.bmp", "s{0}/{1}.pgm"])
def test_import_a_folder_of_images(fkmwc, home, pattern):
    images = np.random.default_rng(0).integers(0, 256, (6, 100, 80), dtype=np.uint8)
    for at, image in enumerate(images):
        path = home / "faces" / pattern.format(9 + at // 3, 9 + at % 3)
        path.parent.mkdir(parents=True, exist_ok=True)
        Image.fromarray(image).save(path)
    (home / "faces/README").write_text("Six faces")
    result = fkmwc("datasets", "import", "AR", "faces")
    assert "not images: 'README'" in result.stderr
    halved = (images.reshape(6, 50, 2, 40, 2).sum(axis=(2, 4)) + 2) // 4
    dataset = load_dataset("AR")
    np.testing.assert_array_equal(dataset.X, halved.transpose(0, 2, 1).reshape(6, 2000))
    assert dataset.y.tolist() == [1, 1, 1, 2, 2, 2]
    path.write_bytes(path.read_bytes()[:500])
    assert f"{path.name} is damaged" in fkmwc("datasets", "import", "AR", "faces").stderr


def test_import_a_file_warns_of_its_shape_and_replaces_nothing_unasked(fkmwc, home, save_mat):
    X, y = np.random.default_rng(0).random((12, 5)), np.arange(12) % 3
    save_mat(home / "mine.mat", {"fea": X.T, "gnd": y})
    save_mat(home / "other.mat", {"fea": X + 1, "gnd": y})
    for _ in range(2):
        result = fkmwc("datasets", "import", "ar", "mine.mat")
        assert result.exit_code == 0
        assert "the paper's AR has 3120, 2000 and 120" in result.stderr
    assert "--force" in fkmwc("datasets", "import", "AR", "other.mat").stderr
    with pytest.warns(UserWarning, match="12 samples"):
        np.testing.assert_array_equal(load_dataset("AR").X, X)
    assert fkmwc("datasets", "import", "AR", "other.mat", "--force").exit_code == 0
    save_mat(home / "bare.mat", {"fea": X})
    assert "no labels" in fkmwc("datasets", "import", "Yale", "bare.mat").stderr


def test_a_known_file_is_imported_byte_for_byte(fkmwc, home, real_data):
    assert fkmwc("datasets", "import", "AR", real_data / "AR.mat").exit_code == 0
    assert (home / "cache/AR.mat").read_bytes() == (real_data / "AR.mat").read_bytes()
    assert "is AR by its" in fkmwc("datasets", "import", "ORL", real_data / "AR.mat").stderr


def test_show(fkmwc, home):
    (home / "a.csv").write_text("id,a,b,class\n01,1.5,2,x\n02,3,4,x\n03,5,6,y\n")
    facts = json.loads(fkmwc("datasets", "show", "a.csv", "--json").stdout)
    assert [facts[key] for key in ("n_samples", "n_features", "n_classes")] == [3, 2, 2]
    assert "Labels from 'class'" in fkmwc("datasets", "show", "a.csv").stdout
    assert "Invalid value for --view" in fkmwc("datasets", "show", "a.csv", "--view", 0).stderr
    assert "Did you mean iris" in fkmwc("datasets", "show", "irsi").stderr


def test_a_mistyped_command_is_corrected(fkmwc):
    result = fkmwc("dataset", "list")
    assert result.exit_code == 2
    assert "Did you mean 'datasets'?" in result.stderr
