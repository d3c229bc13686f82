"""SeaweedFS as an S3 server on loopback, with keys of its own and without telemetry."""

import json
import os
import shutil
import socket
import subprocess
from contextlib import ExitStack, suppress

import fsspec
import pytest

from tests.campaign.cluster.rig import ROOT, until

KEY, SECRET = "key-of-the-tests", "secret-of-the-tests"
_PORTS = [
    f"{part}.port{end}" for part in ("s3", "master", "volume", "filer") for end in ("", ".grpc")
]


def _free_ports(count):
    with ExitStack() as stack:
        held = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [each.getsockname()[1] for each in held]


class S3Server:
    def __init__(self, folder):
        weed = shutil.which("weed", path=f"{ROOT}/.venv/seaweedfs/bin:{os.environ['PATH']}")
        if not weed:
            pytest.skip("SeaweedFS is not installed")
        keys = [{"accessKey": KEY, "secretKey": SECRET}]
        user = {"name": "tests", "credentials": keys, "actions": ["Admin", "Read", "Write", "List"]}
        (folder / "s3.json").write_text(json.dumps({"identities": [user]}))
        ports = dict(zip(_PORTS, _free_ports(len(_PORTS)), strict=True))
        self._folder, self._process = folder, None
        self._command = [
            *(weed, "server", "-s3", "-dir=.", "-s3.config=s3.json", "-s3.port.iceberg=0"),
            *("-ip=127.0.0.1", "-ip.bind=127.0.0.1", "-master.telemetry=false"),
            *("-master.volumeSizeLimitMB=64", "-volume.max=32", "-master.electionTimeout=500ms"),
            *("-master.heartbeatInterval=100ms", "-filer.localSocket=f", "-s3.localSocket=s"),
            *(f"-{name}={port}" for name, port in ports.items()),
        ]
        self.endpoint = f"http://127.0.0.1:{ports['s3.port']}"
        self.environment = {
            "AWS_ENDPOINT_URL": self.endpoint,
            "AWS_ACCESS_KEY_ID": KEY,
            "AWS_SECRET_ACCESS_KEY": SECRET,
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_CONFIG_FILE": os.devnull,
            "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        }

    def start(self):
        """Needs `environment` to be set. Returns when the bucket `lab` takes objects."""
        with (self._folder / "log").open("a") as log:
            self._process = subprocess.Popen(
                self._command, cwd=self._folder, env={"HOME": self._folder}, stdout=log, stderr=log
            )
        until(self._takes_objects)

    def _takes_objects(self):
        assert self._process.poll() is None, (self._folder / "log").read_text()[-2000:]
        with suppress(Exception):
            socket.create_connection(("127.0.0.1", int(self.endpoint.split(":")[2]))).close()
            files = self.files()
            with suppress(FileExistsError):
                files.mkdir("lab")
            files.pipe_file("lab/ready", b"ready" * 1000)
            return files.cat_file("lab/ready") == b"ready" * 1000
        return False

    def files(self):
        return fsspec.filesystem(
            "s3", endpoint_url=self.endpoint, skip_instance_cache=True, use_listings_cache=False
        )

    def kill(self):
        self._process.kill()
        self._process.wait()
