"""A client for kmeansd, the k-means service.

result = Client("http://localhost:8000").fit([[1, 2], [1, 3], [9, 9]], k=2)
"""

from kmeansd_client.blocking import Client, Model, Result
from kmeansd_client.client import AsyncClient, AsyncResult
from kmeansd_client.documents import Dataset, Job, Labels, Profile, Progress
from kmeansd_client.errors import BadWebhook, KmeansdError, NoResult, Refused, Unavailable
from kmeansd_client.models import AsyncModel
from kmeansd_client.webhooks import verify_webhook

__all__ = [
    "AsyncClient",
    "AsyncModel",
    "AsyncResult",
    "BadWebhook",
    "Client",
    "Dataset",
    "Job",
    "KmeansdError",
    "Labels",
    "Model",
    "NoResult",
    "Profile",
    "Progress",
    "Refused",
    "Result",
    "Unavailable",
    "verify_webhook",
]
