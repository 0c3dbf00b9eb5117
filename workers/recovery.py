"""The chore that recovers the parts of dead workers."""

import logging
import time

from kmeansd.store import Store

logger = logging.getLogger(__name__)


class Recovery:
    """Requeues the parts of dead workers, but only after half a lease of unbroken contact with
    Redis.

    After an outage every lease has lapsed through no fault of its holder, who needs a moment to
    renew it.
    """

    def __init__(self, store: Store, lease_seconds: float) -> None:
        self.store = store
        self.grace_seconds = lease_seconds / 2
        self.contact_began = self.last_contact = float("-inf")

    def recover_parts(self) -> None:
        self.store.monitor.ping()
        now = time.monotonic()
        if now - self.last_contact > self.grace_seconds:
            self.contact_began = now
        self.last_contact = now
        if now - self.contact_began >= self.grace_seconds:
            for job_id, part, deaths in self.store.maintenance.recover():
                fields = {"job_id": job_id, "part": part, "deaths": deaths}
                logger.warning("a worker died on this part", extra=fields)
