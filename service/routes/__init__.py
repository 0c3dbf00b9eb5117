"""The API's routes, with one blueprint for each tag in the spec."""

from service.routes import about, datasets, jobs, models, results

API_BLUEPRINTS = [
    jobs.blueprint,
    results.blueprint,
    models.blueprint,
    datasets.blueprint,
    about.blueprint,
]
