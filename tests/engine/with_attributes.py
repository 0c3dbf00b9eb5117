"""A job on a table, without the service."""

from dataclasses import replace

import orjson

from kmeansd import engine
from kmeansd.pipeline.fit import fit_rows
from kmeansd.pipeline.model import Model
from kmeansd.pipeline.planning import plan_table
from kmeansd.store.records import to_json
from kmeansd.tables import table_from_json
from tests.tables.support import LIMITS, read


def table_of(source):
    return table_from_json(source, LIMITS) if isinstance(source, list) else read(source)


class Job:
    """`source` is a file's content, or JSON data. Options and model pass through storage."""

    def __init__(self, source, **fields):
        planned = plan_table(table_of(source), fields)
        self.fields, self.matrix = planned.fields, planned.rows
        self.options = engine.Options.from_dict(planned.plan.options.to_dict())
        plan = replace(planned.plan, options=self.options)
        result, self.labels, self.distances, codebook = fit_rows(
            plan, self.matrix, engine.Control()
        )
        self.result = orjson.loads(to_json(result.to_record()))
        model = Model(codebook, planned.recipe)
        self.model = Model.from_record(orjson.loads(to_json(model.to_record())))

    def predict(self, source):
        prediction = self.model.predict(table_of(source))
        return prediction.labels.clusters, prediction.labels.distances, prediction
