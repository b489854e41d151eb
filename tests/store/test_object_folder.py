"""`s3://` folders, against a local S3 server."""

import threading
import time
from pathlib import Path

import boto3
import pytest
from commands import killed_after, mrlp, write_study
from moto.server import DomainDispatcherApplication, create_backend_app
from werkzeug.serving import make_server

from mrlp import (
    InputError,
    MrlpError,
    load_results,
    run_study,
    run_sweep,
    status,
    verify,
    write_report,
)
from mrlp.store import lease, object_folder
from mrlp.store.locations import open_folder

pytestmark = pytest.mark.usefixtures("here")


class Server:
    """moto, behind a function that sees each request first and may answer "STATUS|BODY"."""

    def __init__(self):
        self.intercept = None
        self._moto = DomainDispatcherApplication(create_backend_app)

    def __call__(self, request, respond):
        if self.intercept and (code := self.intercept(request)):
            request["wsgi.input"].read(int(request.get("CONTENT_LENGTH") or 0))
            code, _, body = code.partition("|")
            respond(code, [("Content-Length", str(len(body)))])
            return [body.encode()]
        return self._moto(request, respond)


SERVER = Server()


@pytest.fixture(scope="module", autouse=True)
def bucket(tmp_path_factory):
    server = make_server("127.0.0.1", 0, SERVER, threaded=True)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    settings = {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.port}",
        "AWS_ACCESS_KEY_ID": "test",
        "AWS_SECRET_ACCESS_KEY": "test",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "MRLP_SPOOL_DIR": str(tmp_path_factory.mktemp("spool")),
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("AWS_ENDPOINT_URL_S3", raising=False)
        for name, value in settings.items():
            patch.setenv(name, value)
        client = boto3.client("s3")
        client.create_bucket(Bucket="results")
        yield client
    server.shutdown()


def test_a_killed_study_resumes_and_equals_a_local_one(bucket):
    out = "s3://results/study"
    write_study(replications=40, budget="{ evaluations = 100000 }")
    with killed_after(5, "run", "study.toml", "--workers", 0, "--out", out):
        assert status(out).running
    assert status(out).done == 5
    mrlp("run", "study.toml", "--workers", 0, "--out", out)

    assert status(out).complete
    assert verify(out, replays=1).ok
    assert load_results(out).pareto.equals(run_study("study.toml", workers=0).pareto)
    write_report(out)
    assert b"<html" in bucket.get_object(Bucket="results", Key="study/report.html")["Body"].read()
    assert not Path("s3:").exists()


def test_a_sweep_stores_its_trials_and_journal():
    sweep = '[sweep]\nalgorithm = "de"\ntrials = 3\nconfirmations = 2\nspace.F = [0.2, 0.5]'
    results = run_sweep(write_study(algorithms=sweep), out="s3://results/sweep", workers=0)

    assert len(results.trials) == 3
    assert {"optuna.log", "winner.toml"} < set(open_folder("s3://results/sweep").sizes())


def test_a_second_writer_is_refused_while_the_lease_is_renewed():
    with open_folder("s3://results/shared").lock(), pytest.raises(InputError, match="another mrlp"):
        run_study(write_study(), out="s3://results/shared", workers=0)

    assert len(run_study("study.toml", out="s3://results/shared", workers=0).runs) == 3


def test_a_stalled_writer_loses_its_lease_and_writes_no_more(monkeypatch):
    monkeypatch.setattr(lease, "LEASE_SECONDS", 1.0)
    monkeypatch.setattr(lease, "_RENEWAL_SECONDS", threading.TIMEOUT_MAX)
    stalled, next_one = open_folder("s3://results/stalled"), open_folder("s3://results/stalled")
    with stalled.lock():
        time.sleep(1)
        with next_one.lock(), pytest.raises(MrlpError, match="another writer took over"):
            stalled.write("late", b"")

    assert not next_one.sizes()


@pytest.mark.parametrize(
    ("address", "told"),
    [
        ("s3://HIDDEN:HIDDEN@nowhere/x", "s3://nowhere/x"),
        ("s3://HIDDEN:a/HIDDEN+?b=#c@nowhere/x", "s3://nowhere/x"),
        ("s3://HIDDEN:p@HIDDEN@nowhere/x?unknown=1", "s3://nowhere/x"),
        ("s3://HIDDEN:p@HIDDEN/HIDDEN@nowhere/x", "%40"),
        ("s3://HIDDEN:HIDDEN/x", "s3://BUCKET/PATH"),
        (Path("s3://HIDDEN:HIDDEN@nowhere/x"), "as text"),
    ],
)
def test_no_message_holds_the_keys(address, told):
    with pytest.raises(MrlpError, match=told) as error:
        run_study(write_study(), out=address, workers=0)

    assert "HIDDEN" not in str(error.value)


@pytest.mark.parametrize("key", ["çalışma", "my study", "a#1", "run@2", "a:b+c", "why?", "100%"])
@pytest.mark.parametrize("options", ["", "?tls_verify_certificates=true"])
def test_any_key_works_in_an_address(bucket, key, options):
    open_folder(f"s3://results//{key}/{options}").write("file", options.encode())

    assert bucket.get_object(Bucket="results", Key=f"{key}/file")["Body"].read() == options.encode()


@pytest.mark.slow
def test_a_slow_gateway_is_written_to(monkeypatch):
    monkeypatch.setattr(SERVER, "intercept", lambda _: time.sleep(8))
    open_folder("s3://results/slow").write("file", b"data")
    SERVER.intercept = None

    assert open_folder("s3://results/slow").read("file") == b"data"


def test_when_keys_expire_finished_runs_wait_for_the_next_command(monkeypatch):
    expired = "400 Bad|<Error><Code>ExpiredToken</Code><Message>a/SECRET ended</Message></Error>"
    out = "s3://name:a/SECRET@results/expiring"

    def refuse_runs(request):
        return request["REQUEST_METHOD"] == "PUT" and "/runs/" in request["PATH_INFO"] and expired

    monkeypatch.setattr(SERVER, "intercept", refuse_runs)
    with pytest.raises(MrlpError, match=r"may have expired.*takes up the others") as error:
        run_study(write_study(), out=out, workers=0)
    SERVER.intercept = None

    assert "SECRET" not in str(error.value)
    monkeypatch.setattr("mrlp.execution.campaign.open_pool", None)  # no run is left to do
    assert len(run_study("study.toml", out=out, workers=0).runs) == 3
    assert b"SECRET" not in open_folder(out).read("manifest.json")


def test_expired_keys_are_named_on_a_read(monkeypatch):
    monkeypatch.setattr(SERVER, "intercept", lambda _: "400 Bad Request")

    with pytest.raises(MrlpError, match="may have expired"):
        status("s3://results/any")


@pytest.mark.parametrize("replacement", [b"a longer content", b"new", b""])
def test_a_file_that_is_replaced_during_a_read_comes_whole(bucket, monkeypatch, replacement):
    folder = open_folder("s3://results/replaced")
    folder.write("file", b"first")

    def replace_once(request):
        if request["REQUEST_METHOD"] == "GET":
            SERVER.intercept = None
            bucket.put_object(Bucket="results", Key="replaced/file", Body=replacement)

    monkeypatch.setattr(SERVER, "intercept", replace_once)
    assert folder.read("file") == replacement


def test_a_reader_outlasts_a_burst_of_replacements_but_not_for_ever(bucket, monkeypatch):
    folder = open_folder("s3://results/burst")
    folder.write("file", b"first")
    versions = [b"version %d" % number for number in range(45)]

    def replace(request):
        if request["REQUEST_METHOD"] == "GET" and versions:
            bucket.put_object(Bucket="results", Key="burst/file", Body=versions.pop())

    monkeypatch.setattr(SERVER, "intercept", replace)
    with monkeypatch.context() as impatient:
        impatient.setattr(object_folder, "_REREAD_SECONDS", 0)
        with pytest.raises(MrlpError, match="burst/file: it keeps changing"):
            folder.read("file")
    assert folder.read("file") == b"version 0"


def test_a_file_that_is_deleted_during_a_read_is_missing(bucket, monkeypatch):
    folder = open_folder("s3://results/deleted")
    folder.write("file", b"first")

    def delete(request):
        if request["REQUEST_METHOD"] == "GET":
            bucket.delete_object(Bucket="results", Key="deleted/file")

    monkeypatch.setattr(SERVER, "intercept", delete)
    assert folder.read("file") is None


def test_a_writer_tries_again_but_not_for_ever_nor_after_a_refusal(monkeypatch, caplog):
    folder = open_folder("s3://results/outage")
    answers = ["409 Conflict"] * 2  # pyarrow itself would retry a 503 for seconds

    def fail(request):
        return answers and request["PATH_INFO"].endswith("/file") and answers.pop()

    monkeypatch.setattr(SERVER, "intercept", fail)
    with folder.lock():
        folder.write("file", b"held")
        assert "answers again" in caplog.text

        answers += ["403 Forbidden"]
        with pytest.raises(MrlpError, match=r"cannot write s3://results/outage/file.*DENIED"):
            folder.write("file", b"refused")

        monkeypatch.setattr(object_folder, "LONGEST_OUTAGE_SECONDS", 0)
        answers += ["409 Conflict"]
        with pytest.raises(MrlpError, match="cannot write"):
            folder.write("file", b"too late")
    assert folder.read("file") == b"held"


def test_uploads_carry_no_checksum_trailer(monkeypatch):
    """Ceph answers such an upload with HTTP 411."""
    seen = []
    monkeypatch.setattr(SERVER, "intercept", seen.append)
    open_folder("s3://results/plain").write("file", b"data")

    [upload] = seen
    assert upload["CONTENT_LENGTH"] == "4"
    assert "HTTP_X_AMZ_TRAILER" not in upload
