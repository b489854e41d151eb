"""A report reads and writes through the folders that are open, not through their names."""

import threading

import boto3
import pytest
from analysis.folders import make_folder
from moto.server import DomainDispatcherApplication, create_backend_app
from typer.testing import CliRunner
from werkzeug.serving import make_server

from mrlp import InputError, Report, load_results
from mrlp.cli.app import app


@pytest.fixture
def s3(monkeypatch):
    """A client of a local server, and a function that gives addresses with keys and endpoint."""
    server = make_server("127.0.0.1", 0, DomainDispatcherApplication(create_backend_app), True)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    # An address that lost its query ends up at a closed local port, and not at Amazon.
    monkeypatch.setenv("AWS_ENDPOINT_URL_S3", "http://127.0.0.1:1")
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    endpoint = f"http://127.0.0.1:{server.port}"
    keys = {"aws_access_key_id": "KEY", "aws_secret_access_key": "SECRET"}
    client = boto3.client("s3", "us-east-1", endpoint_url=endpoint, **keys)
    client.create_bucket(Bucket="reports")
    yield client, lambda path: f"s3://KEY:SECRET@reports/{path}?endpoint_override={endpoint}"
    server.shutdown()


def test_addresses_that_carry_their_keys_and_endpoint(tmp_path, s3, monkeypatch):
    client, address = s3
    monkeypatch.setattr("mrlp.report.sections.instances._MOST_WITH_ALL_FIGURES", 0)
    monkeypatch.setattr("mrlp.report.exports.FORMATS", ["svg"])
    make_folder(tmp_path, lambda *_: [(10, 20)])
    for file in filter(lambda path: path.is_file(), tmp_path.rglob("*")):
        client.upload_file(file, "reports", f"study/{file.relative_to(tmp_path).as_posix()}")

    command = ["report", address("study"), "--export", address("files")]
    printed = CliRunner().invoke(app, command, catch_exceptions=False).output
    written = Report(address("study")).write(address("other/page.html"))

    stored = {item["Key"] for item in client.list_objects_v2(Bucket="reports")["Contents"]}
    assert {"study/report.html", "other/page.html", "files/tables/instances.csv"} <= stored
    assert any(key.startswith("files/iohprofiler/") for key in stored)
    assert written == "s3://reports/other/page.html"
    assert "s3://reports/files" in printed and "SECRET" not in printed
    with pytest.raises(InputError, match=r"^s3://reports/other: name a file"):
        Report(address("study")).write(address("other/"))


def test_a_relative_folder_after_a_change_of_directory(here, monkeypatch):
    report = Report(load_results(make_folder("out", lambda *_: [(10, 20)])))
    (here / "elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")

    report.write()

    assert "ecdf" in report.figure_names
    assert (here / "out/report.html").exists() and not list((here / "elsewhere").iterdir())
