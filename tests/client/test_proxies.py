"""The client behind nginx, which by default speaks HTTP/1.0 to the service."""

import socketserver
import threading
from socket import create_connection

import httpx
import numpy as np
import pytest

from kmeansd_client import Client, Refused, Unavailable
from tests.nginx import Nginx

FORMATS = ["csv", "json", "npy", "parquet"]


class Link(socketserver.ThreadingTCPServer):
    """The link from nginx to the service. It closes `lost` bytes before the end of each answer."""

    lost = 0

    def __init__(self, port):
        super().__init__(("127.0.0.1", 0), None)
        self.port, self.url = port, f"http://127.0.0.1:{self.server_address[1]}"
        threading.Thread(target=self.serve_forever, args=[0.05], daemon=True).start()

    def finish_request(self, request, _):
        with create_connection(("127.0.0.1", self.port)) as api, api.makefile("rb") as answer:
            api.sendall(request.recv(1 << 16))
            whole = answer.read()
        request.sendall(whole[: len(whole) - self.lost])

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


@pytest.fixture(scope="module")
def job(service):
    return service.run(np.arange(5000.0), k=2)


@pytest.fixture(scope="module")
def link(service):
    with Link(service.settings.port) as link:
        yield link


@pytest.fixture(scope="module")
def nginx(link, service, tmp_path_factory):
    redirects = "".join(
        f"location ~ ^/{status}(/.*) {{ return {status} {service.url}$1$is_args$args; }}"
        for status in (301, 302, 303, 307, 308)
    )
    with Nginx(tmp_path_factory.mktemp("nginx"), link.url, redirects) as nginx:
        yield nginx


@pytest.mark.parametrize("format", FORMATS)
def test_only_a_whole_download_is_saved(service, nginx, link, job, tmp_path, format):
    target = tmp_path / f"labels.{format}"
    with Client(nginx.url, retry_seconds=0) as client:
        for link.lost in (1, 32, 5000):
            with pytest.raises(Unavailable):
                client.save_labels(job["id"], target)
            assert not list(tmp_path.iterdir())
        link.lost = 0
        client.save_labels(job["id"], target)
    direct = service.client.get(job["links"]["labels"], params={"format": format})
    assert target.read_bytes() == direct.content


@pytest.mark.parametrize("format", FORMATS)
def test_any_other_caller_can_tell_too(service, nginx, link, job, format):
    address = f"{job['links']['labels']}?format={format}"
    link.lost = 1
    with pytest.raises(httpx.RemoteProtocolError):
        httpx.get(nginx.url + address, trust_env=False)
    link.lost = 0
    through_nginx = httpx.get(nginx.url + address, trust_env=False)
    assert through_nginx.content == service.client.get(address).content


@pytest.mark.parametrize("status", [301, 302, 303])
def test_a_redirect_that_changes_the_method_is_an_error(nginx, job, status):
    with Client(f"{nginx.url}/{status}", follow_redirects=True) as client:
        assert client.job(job["id"]).status == "succeeded"
        calls = [lambda: client.submit([1, 2], k=1), lambda: client.cancel(job["id"])]
        if status != 301:  # which keeps a DELETE
            calls.append(lambda: client.delete(job["id"]))
        for call in calls:
            with pytest.raises(Refused, match="into a GET") as raised:
                call()
            assert (raised.value.code, raised.value.status) == ("redirected", status)


@pytest.mark.parametrize("status", [307, 308])
def test_a_redirect_that_keeps_the_method_is_followed(nginx, status):
    with Client(f"{nginx.url}/{status}", follow_redirects=True) as client:
        result = client.fit([0, 2, 10, 12], k=2)
        assert result.sse == 4
        client.delete(result)
        assert result.job_id not in [each.id for each in client.jobs(limit=5)]
