"""The commands that call a running service. They use nothing but the public API."""

from service.submit.command import submit
from service.submit.models import models, predict

__all__ = ["models", "predict", "submit"]
