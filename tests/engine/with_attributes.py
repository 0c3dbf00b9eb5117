"""A job on a table, without the service."""

from kmeansd import engine
from kmeansd.options import ClusteringOptions, given_for
from kmeansd.tables import select_as_asked, select_for_predict, table_from_json
from tests.tables.support import LIMITS, read


def table_of(source):
    return table_from_json(source, LIMITS) if isinstance(source, list) else read(source)


class Job:
    """`source` is a file's content, or JSON data. Options and model pass through storage."""

    def __init__(self, source, **fields):
        self.fields, self.matrix = select_as_asked(table_of(source), fields)
        data, control = engine.Data(self.matrix.points, self.matrix.weights), engine.Control()
        asked = given_for(ClusteringOptions, self.fields)
        options = engine.resolve_options(asked, data, attributes=self.matrix.attributes)
        self.options = engine.Options.from_dict(options.to_dict())
        prepared = engine.PreparedData(data, self.options, control)
        part = engine.run_part(prepared, range(options.runs_total), control)
        self.result, self.labels, self.distances, model = engine.finish(prepared, [part], control)
        self.model = engine.Codebook.from_dict(model.to_dict())

    def predict(self, source):
        matrix = select_for_predict(table_of(source), self.matrix.recipe)
        return *self.model.predict(matrix.points), matrix
