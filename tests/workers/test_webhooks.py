import ssl
import subprocess
import threading

import pytest
from standardwebhooks import Webhook, WebhookVerificationError

from kmeansd.base.errors import SettingsError
from kmeansd.runtime.settings import Settings
from tests.harness import environment, free_port, wait_until
from tests.receiver import DRIP, SECRETS, Receiver
from tests.store.support import queue_job
from workers.webhooks import WebhookSender


@pytest.fixture
def receiver():
    with Receiver() as running:
        yield running


@pytest.fixture
def deliver(store):
    """Ends a job that has this callback, and returns the callback's state once that is final."""

    def run(url, **overrides):
        settings = {
            "webhook_hosts": "127.0.0.1",
            "webhook_secrets": ",".join(SECRETS),
            "webhook_retry_seconds": "0,0",
        }
        settings = Settings.from_env(environment(**settings | overrides))
        sender = WebhookSender(store.outbox, settings, threading.Event())
        job = store.jobs.cancel("ann", queue_job(store, callback_url=url).id)

        def settled():
            sender.send_webhooks()
            callback = store.jobs.get("ann", job.id).callback
            return callback["status"] != "pending" and callback

        return wait_until(settled)

    return run


def test_each_secret_verifies_the_delivery(deliver, receiver):
    assert deliver(receiver.url("/hook"))["status"] == "delivered"
    [(body, headers)] = receiver.received["/hook"]
    for secret in SECRETS:
        assert Webhook(secret).verify(body, headers)["type"] == "job.canceled"
    with pytest.raises(WebhookVerificationError):
        Webhook(SECRETS[0]).verify(body.replace(b"canceled", b"succeeded"), headers)


@pytest.mark.parametrize(
    ("answers", "status", "attempts", "error"),
    [
        ((500, 429), "delivered", 3, None),
        ((500, 500, 503), "failed", 3, "The receiver answered 503."),
        ((410,), "failed", 1, "The receiver answered 410."),
        ((307,) * 3, "failed", 3, "The receiver answered 307; redirects are not followed."),
    ],
)
def test_retries_follow_the_receivers_answers(deliver, receiver, answers, status, attempts, error):
    state = deliver(receiver.url("/hook", *answers))
    assert (state["status"], state["attempts"], state["last_error"]) == (status, attempts, error)
    assert list(receiver.received) == ["/hook"]
    assert len(receiver.received["/hook"]) == attempts
    assert len({headers["webhook-id"] for _, headers in receiver.received["/hook"]}) == 1


def test_an_answer_that_drips_for_ever_is_cut_off(deliver, receiver):
    state = deliver(receiver.url("/hook", *[DRIP] * 3), webhook_timeout_seconds=0.2)
    assert state["last_error"] == "The receiver did not answer within 0.2 s."


def test_a_receiver_that_has_stopped_uses_up_the_attempts(deliver):
    state = deliver(f"http://127.0.0.1:{free_port()}/")
    assert (state["attempts"], state["last_error"]) == (3, "The request failed: ConnectError.")


def test_a_host_that_has_left_the_list_gets_nothing(deliver, receiver):
    state = deliver(receiver.url("/hook"), webhook_hosts="hooks.example")
    assert "not in KMEANSD_WEBHOOK_HOSTS" in state["last_error"]
    assert not receiver.received


def test_ssl_cert_file_names_a_private_ca(deliver, receiver, tmp_path, monkeypatch):
    certificate, key = tmp_path / "certificate.pem", tmp_path / "key.pem"
    request = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=hooks"]
    request += ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run(request, check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    receiver.socket = tls.wrap_socket(receiver.socket, server_side=True)
    url = receiver.url("/hook").replace("http:", "https:")

    assert deliver(url)["last_error"] == "The receiver's certificate is not trusted."
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    assert deliver(url)["status"] == "delivered"
    monkeypatch.setenv("SSL_CERT_FILE", str(key))
    with pytest.raises(SettingsError, match="SSL_CERT_FILE"):
        deliver(url)
