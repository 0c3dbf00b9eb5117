"""Verifies the signature of a webhook, for the program that receives it."""

from collections.abc import Mapping

from standardwebhooks import Webhook, WebhookVerificationError

from kmeansd_client.documents import Json
from kmeansd_client.errors import BadWebhook


def verify_webhook(body: bytes | str, headers: Mapping[str, str], secret: str) -> Json:
    """Checks a webhook's signature, and returns its event.

    `body` must be exactly as it arrived. Raises BadWebhook unless it was signed with `secret`
    within five minutes of now.
    """
    try:
        return Webhook(secret).verify(body, dict(headers))
    except WebhookVerificationError as error:
        raise BadWebhook(f"The webhook is not genuine: {error}.", "bad_webhook") from None
