"""The Prometheus metrics. API processes count their requests, and the store has the rest."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping

import numpy as np
from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString

from kmeansd.store import Store, Unavailable
from service.request_counts import BUCKETS, RequestCounts

METHODS = {"GET", "HEAD", "POST", "PATCH", "DELETE", "OPTIONS"}
BUCKET_NAMES = [*map(floatToGoString, BUCKETS), "+Inf"]


class RequestMetrics(Collector):
    """Counts this process's requests, and reports those of all processes that share the counts."""

    def __init__(self, counts: RequestCounts) -> None:
        self._counts = counts

    def observe(self, method: str, route: str, status: int, seconds: float) -> None:
        # Unknown methods share one label, since callers can make them up, and each new label value
        # would be kept for ever.
        self._counts.add(method if method in METHODS else "other", route, status, seconds)

    def collect(self) -> Iterator[Metric]:
        by_status: Counter[tuple[str, str, str]] = Counter()
        by_route = defaultdict(list)
        for series in self._counts:
            method, route, status = series.labels.decode().split()
            by_status[method, route, status] += sum(series.counts)
            by_route[method, route].append(series)

        requests = CounterMetricFamily(
            "kmeansd_http_requests", "Requests answered.", labels=["method", "route", "status"]
        )
        for labels, count in by_status.items():
            requests.add_metric(labels, count)
        seconds = HistogramMetricFamily(
            "kmeansd_http_request_seconds",
            "Time to answer, any `Prefer: wait` included.",
            labels=["method", "route"],
        )
        for (method, route), group in by_route.items():
            totals = np.sum([series.counts for series in group], axis=0).cumsum().tolist()
            buckets = list(zip(BUCKET_NAMES, totals, strict=True))
            seconds.add_metric([method, route], buckets, sum(series.seconds for series in group))
        yield from (requests, seconds)

    def exposition(self, store: Store) -> bytes:
        """Returns the body of /metrics: the requests' metrics and the store's, as text."""
        scrape = CollectorRegistry()
        scrape.register(self)
        scrape.register(StoreCollector(store))
        return generate_latest(scrape)


class StoreCollector(Collector):
    """Reports the store's figures or, if Redis is unavailable, only that it is down."""

    def __init__(self, store: Store) -> None:
        self._store = store

    def collect(self) -> Iterator[Metric]:
        try:
            now = self._store.monitor.snapshot()
        except Unavailable:
            now = None
        yield GaugeMetricFamily(
            "kmeansd_redis_up", "1 if the primary answers.", int(now is not None)
        )
        if now is None:
            return
        for name, meaning, value in [
            ("jobs_queued", "Jobs that no worker has begun.", now.queued),
            ("jobs_running", "Jobs under way.", now.running),
            ("queue_parts", "Parts of jobs that wait for a worker.", now.waiting_parts),
            ("queue_age_seconds", "Age of the oldest queued job.", now.oldest_queued_seconds),
            ("workers", "Workers that are warm and alive.", now.live_workers),
            ("webhooks_pending", "Webhooks yet to be delivered.", now.pending_webhooks),
        ]:
            yield GaugeMetricFamily(f"kmeansd_{name}", meaning, value)
        yield CounterMetricFamily("kmeansd_jobs_submitted", "Jobs accepted.", now.submitted)
        yield CounterMetricFamily(
            "kmeansd_worker_deaths", "Workers that died on a part.", now.worker_deaths
        )
        yield _by_outcome("kmeansd_jobs_finished", "Jobs that have ended.", now.finished)
        yield _by_outcome("kmeansd_webhook_attempts", "Webhook attempts.", now.webhook_attempts)
        for name, meaning, times in [
            ("job_queue_seconds", "From a job's acceptance to its start.", now.queue_seconds),
            ("job_run_seconds", "From a job's start to its end.", now.run_seconds),
        ]:
            yield HistogramMetricFamily(f"kmeansd_{name}", meaning, times.buckets, times.sum)


def _by_outcome(name: str, meaning: str, counts: Mapping[str, int]) -> Metric:
    """Returns a counter with one series for each outcome in `counts`."""
    family = CounterMetricFamily(name, meaning, labels=["outcome"])
    for outcome, count in counts.items():
        family.add_metric([outcome], count)
    return family
