import http.server
import os
import threading
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import sbgp


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a file, and return its path."""

    def write(content, name="data.csv", encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write


@pytest.fixture
def load():
    """`sbgp.load` without its warnings, after checking that each is in the attribute `notes`."""

    def load(source, **options):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", sbgp.SBGPWarning)
            data = sbgp.load(source, **options)
        raised = [str(w.message) for w in caught if w.category is sbgp.SBGPWarning]
        assert set(raised) <= set(data.attrs.setdefault("notes", "").splitlines())
        return data

    return load


@pytest.fixture
def write_grid(tmp_path):
    """Write values of shape (time,) or (time, lat, lon) as a NetCDF grid."""

    def write_grid(
        values,
        times,
        name="grid.nc",
        lat=(51.0, 50.75),
        lon=(4.0, 4.25),
        variable="tp",
        units="m",
        time="valid_time",
        **encoding,
    ):
        values = np.asarray(values, dtype=float)
        if values.ndim == 1:
            values = values[:, None, None] * np.ones((len(lat), len(lon)))
        dims = (time, "latitude", "longitude")
        coords = dict(zip(dims, (times, list(lat), list(lon)), strict=True))
        dataset = xr.Dataset({variable: (dims, values, {"units": units})}, coords)
        dataset.to_netcdf(tmp_path / name, encoding={variable: encoding})
        return tmp_path / name

    return write_grid


@pytest.fixture
def samples():
    folder = Path(os.environ.get("SBGP_DATA_DIR", "")) / "samples"
    if not (folder / "era5").is_dir():
        pytest.skip("SBGP_DATA_DIR does not hold the providers' sample files")
    return folder


@pytest.fixture
def serve(monkeypatch):
    """Start a loopback server whose replies come from `respond(handler) -> (status, bytes)`."""
    servers = []
    monkeypatch.setenv("no_proxy", "127.0.0.1")

    def serve(respond):
        class Handler(http.server.BaseHTTPRequestHandler):
            def reply(self):
                status, body = respond(self)
                self.send_response(status)
                self.send_header("Content-Length", str(len(body)))
                self.end_headers()
                if self.command != "HEAD":
                    self.wfile.write(body)

            do_GET = do_POST = do_HEAD = do_DELETE = reply

            def log_message(self, *args):
                pass

        server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        servers.append(server)
        return f"http://127.0.0.1:{server.server_port}"

    yield serve
    for server in servers:
        server.shutdown()
        server.server_close()
