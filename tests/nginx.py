"""A real nginx on loopback, which proxies to another server there with its default settings."""

import os
import shutil
import socket
from contextlib import suppress

import pytest

from tests.harness import Process, free_port, wait_until

CONFIG = """
daemon off;
master_process off;
pid nginx.pid;
events {{}}
http {{
    access_log off;
    client_body_temp_path temp;
    proxy_temp_path temp;
    fastcgi_temp_path temp;
    scgi_temp_path temp;
    uwsgi_temp_path temp;
    server {{
        listen 127.0.0.1:{port};
        location / {{ proxy_pass {target}; }}
        {locations}
    }}
}}
"""


class Nginx(Process):
    def __init__(self, folder, target, locations=""):
        binary = shutil.which("nginx", path=f"{os.environ['PATH']}:/usr/sbin")
        if binary is None:
            (pytest.fail if os.environ.get("CI") else pytest.skip)("nginx is not installed.")
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        command = [binary, "-p", str(folder), "-c", "nginx.conf", "-e", "stderr"]
        super().__init__(command, folder / "nginx.log", os.environ)
        config = CONFIG.format(port=self.port, target=target, locations=locations)
        (folder / "nginx.conf").write_text(config)

    def start(self):
        super().start()
        wait_until(self._listens, what="nginx")
        return self

    def _listens(self):
        self.check_running()
        with suppress(ConnectionError), socket.create_connection(("127.0.0.1", self.port)):
            return True
