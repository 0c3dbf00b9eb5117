"""Prints the spec. Run it as `python -m service.openapi > openapi.yaml`."""

import sys

from flask import Flask

from service.openapi.document import render
from service.routes import API_BLUEPRINTS

app = Flask("service", static_folder=None)
for blueprint in API_BLUEPRINTS:
    app.register_blueprint(blueprint)
sys.stdout.buffer.write(render(app).encode())
