"""The bodies of responses. The spec is made from these, and tests hold the service to it."""

from typing import Any

from marshmallow import EXCLUDE, Schema, fields, validate

from kmeansd.base.notices import warnings_table
from kmeansd.store import STATUSES
from service.schemas.requests import JobRequest


class Open(Schema):
    """Later versions may add fields to a response, so clients must not refuse unknown ones."""

    class Meta:
        unknown = EXCLUDE


def _field(kind: Any, *inner: Any) -> Any:
    """Returns a function that makes marshmallow fields of this kind, required unless `optional`."""

    def make(description: str = "", *, null: bool = False, optional: bool = False) -> fields.Field:
        metadata = {"description": description} if description else {}
        return kind(*inner, required=not optional, allow_none=null, metadata=metadata)

    return make


text, integer, number = _field(fields.String), _field(fields.Integer), _field(fields.Float)
flag, moment = _field(fields.Boolean), _field(fields.DateTime)


def one(schema: type[Schema], description: str = "", **how: bool) -> fields.Field:
    """Returns a field that holds one object of the schema."""
    return _field(fields.Nested, schema)(description, **how)


def many(item: type[Schema] | fields.Field, description: str = "", **how: bool) -> fields.Field:
    """Returns a field that holds a list of `item`."""
    inner = item if isinstance(item, fields.Field) else fields.Nested(item)
    return _field(fields.List, inner)(description, **how)


def by_name(value: fields.Field, description: str) -> fields.Field:
    """Returns a field that holds an object with any keys, whose values are each a `value`."""
    return _field(fields.Dict, fields.String(), value)(description)


def choice(choices: list[str]) -> fields.Field:
    return fields.String(required=True, validate=validate.OneOf(choices))


class FieldError(Open):
    pointer = text("A JSON Pointer to the field, row or cell; for a query or form, `/FIELD`.")
    detail = text()


class Problem(Open):
    type = text()
    title = text("The status, in words.")
    status = integer()
    code = text("The kind of problem, for programs, such as `invalid` or `queue_full`.")
    detail = text("What is wrong, for people.")
    request_id = text("Finds the request in the service's log.")
    errors = many(FieldError, optional=True)


class Notice(Open):
    code = text("For programs.")
    message = text("For people.")


class WarningNotice(Notice):
    code = text(f"For programs. Later releases may add codes.\n\n{warnings_table()}")


class Reading(Open):
    format = text("As detected from the content.")
    compression = text(optional=True)
    encoding = text(optional=True)
    delimiter = text(optional=True)
    decimal = text(optional=True)
    decimal_assumed = flag("True if no cell showed which mark is the decimal one.", optional=True)
    header = flag("Whether the columns' names came from the file.", optional=True)
    layout = text("For JSON: how the rows are written.", optional=True)
    sheet = text(optional=True)
    skip_rows = integer("As given.", optional=True)
    header_rows = integer("Only where the header has more than one.", optional=True)
    empty_values = many(text(), "As given.", optional=True)
    skipped_lines = integer("Titles, notes, totals and the like.", optional=True)
    sparse_columns = integer("For sparse rows: the columns that are held so.", optional=True)
    stored_cells = integer("For sparse rows: the cells that are not 0.", optional=True)
    blank_rows = integer("Blank rows between rows of data.", optional=True)
    blank_rows_kept = flag("Whether blank rows get labels, if `blank_rows` is set.", optional=True)
    transpose = flag("As given.", optional=True)
    label_weights = flag("For LIBSVM: true if its labels have weights.", optional=True)


class JobInput(Reading):
    name = text("The file's or dataset's name.", null=True)
    rows = integer("Rows in the table: there is a label for each.")
    rows_clustered = integer("Rows that were not dropped.")
    files = integer("Of a `source`.", optional=True)
    rows_estimated = flag("True until the rows of a `source` have been counted.", optional=True)
    engine = text("Where a `source` was read: `local` or `dask`.", optional=True)
    shards = integer("Of a `source` that was not clustered in memory.", optional=True)


class Spread(Open):
    min = number(null=True)
    mean = number(null=True)
    std = number(null=True)


class MetricSpread(Spread):
    best = number("The value of the best run.", null=True)


class Candidate(Open):
    k = integer()
    init = text()
    algorithm = text()
    runs = integer()
    score = number("The best run's value of `select_by`; under `auto`, the evidence.", null=True)
    separated = flag("Under `select_by: auto`: whether all clusters have gaps.", optional=True)
    stability = number(
        "Where this k was resampled to choose k: that of its least stable cluster. Null if a "
        "cluster is too small.",
        null=True,
        optional=True,
    )
    success_rate = number("The share of its runs whose `centroid-index` is 0.", optional=True)
    sse = one(Spread)
    initial_sse = one(Spread)
    objective = one(Spread)
    iterations = one(Spread)
    seconds = one(Spread)
    metrics = by_name(one(MetricSpread), "By the measure's name.")


class Alternative(Open):
    k = integer()
    reason = text("Why it is worth a look, as a sentence.")


class KChoice(Open):
    by = text("`evidence`; or where the structure is weak, `stability`, or else `silhouette`.")
    second = integer("Another k that is about as good.", null=True)
    alternatives = many(Alternative, "Other k that are worth a look.", optional=True)
    rows = integer("How many the other k were tried on. Their figures are estimates.")


class ChangedCluster(Open):
    follows = integer("The earlier cluster that it comes from.", null=True)
    status = text("`continues`, `new`, `split` or `merged`.")
    summary = text("What has changed, in the data's units.")
    name = text("The name that it keeps.", optional=True)


class Changes(Open):
    kept = number("The share of the rows that have the label that the earlier model gives them.")
    flows = many(
        many(integer()),
        "For each old cluster, its rows in each new one. Left out past 250,000 cells.",
        optional=True,
    )
    flow_list = many(
        many(integer()), "In place of `flows`: each flow as [old, new, rows].", optional=True
    )
    clusters = many(ChangedCluster, "One for each new cluster.")
    ended = many(integer(), "The old numbers that no new cluster follows.")
    gain = number(
        "How much lower the fresh search ended than the earlier centers, once moved, as a share "
        "of its own objective and up to 1. Null if no run was made from those.",
        null=True,
    )


class Timing(Open):
    queue_seconds = number()
    load_seconds = number()
    init_seconds = number()
    cluster_seconds = number()
    total_seconds = number()


class Topic(Open):
    name = text("From its keywords. It is the cluster's name until that is given another.")
    keywords = many(text(), "Up to ten terms that it has in excess of the rest, strongest first.")


class Result(Open):
    k = integer("The number of clusters.")
    init = text("Of the winning run; `follows` if that began at the earlier centers.")
    algorithm = text("Of the winning run.")
    refine = text("Of the winning run.")
    seed = integer("With `repeats: 1`, gives the winning run again.")
    centers = many(
        many(number()),
        "In lexicographic order, or in that of `follows`, `initial_centers` or a list of limits. "
        "Any `fixed_centers` come first. Under `spherical` they are directions, under `tf-idf` "
        "they are tf-idf weights, and otherwise they are in the input's units.",
    )
    columns = many(
        text(), "The names of the centers' coordinates. One such as `plan=gold` holds a share."
    )
    modes = many(
        by_name(text(), "By the category's name."),
        "With categories: each cluster's commonest values.",
        optional=True,
    )
    labels = many(
        integer(null=True),
        "The cluster of each input row, in input order; null for a dropped row. "
        "It is the nearest center, except under limits on sizes or loads. Left out past "
        "1,000,000 rows of a `source`.",
        optional=True,
    )
    ids = many(text(null=True), "Each row's `id_column`, beside `labels`.", optional=True)
    sse = number("The weighted sum of squared distances, in the scaled space.")
    initial_sse = number("The same, for the initial centers.")
    objective = number("What the algorithm minimizes.")
    sizes = many(integer(), "Rows in each cluster.")
    loads = many(  # type: ignore[assignment]  # A field does not hide the schema's own `loads`.
        number(), "With `load_column`: each cluster's total.", optional=True
    )
    min_load = many(number(), "Each cluster's limit, if one was given.", optional=True)
    max_load = many(number(), "Each cluster's limit, if one was given.", optional=True)
    fixed = integer("How many of the first centers are `fixed_centers`.", optional=True)
    cluster_sse = many(number(), "Each cluster's share of `sse`.")
    iterations = integer("Those of the algorithm on all rows. `effort: fast` may make none.")
    converged = flag("False if `max_iterations`, or `effort: fast`, stopped the run early.")
    metrics = by_name(number(null=True), "Null where a measure has no value; a warning says why.")
    topics = many(Topic, "With `text_columns`: what each cluster is about.", optional=True)
    k_choice = one(KChoice, "Under `select_by: auto`: how k was chosen.", optional=True)
    stability = many(
        number(null=True),
        "With `stability`, or where it chose k: each cluster's mean Jaccard overlap with its best "
        "match over resamples. From 0.75 up is stable. Null if none had a row of the cluster.",
        optional=True,
    )
    outliers = many(
        integer(), "With `outlier_fraction`: their positions in `labels`, from 0.", optional=True
    )
    changes = one(Changes, "With `follows`: what has changed since then.", optional=True)
    model = text("With `model`: the version that it became, such as `churn@3`.", optional=True)
    timing = one(Timing)
    candidates = many(Candidate, "Each (k, init, algorithm), over its runs.")
    warnings = many(WarningNotice)


class NamedColumn(Open):
    name = text()
    category = text("For a column of shares, the category that it belongs to.", null=True)


_TYPICAL_IS = (
    "What the typical values are: a `median` for a log column, the word of a `rank`, or a `date`."
)


def _typical(description: str) -> fields.Field:
    return fields.Raw(
        allow_none=True, metadata={"description": description, "type": ["number", "string"]}
    )


class ExplainedColumn(NamedColumn):
    explained = number("The share of its variance that lies between the clusters, from 0 to 1.")
    mean = number()
    std = number()
    cluster_means = many(number(null=True), "Null for a cluster that has no weight or no cell.")
    cluster_deviations = many(
        number(), "For a log column or a longitude: each cluster's `deviation`.", optional=True
    )
    typical_is = text(_TYPICAL_IS, optional=True)
    typical = _typical("Of all rows.")
    cluster_typical = many(_typical("Of one cluster."), optional=True)


class Feature(NamedColumn):
    mean = number("In the cluster.")
    overall = number("The mean of all rows.")
    deviation = number("`mean` less `overall`, in standard deviations of the column or its logs.")
    typical_is = text(_TYPICAL_IS, optional=True)
    typical = _typical("In the cluster.")
    overall_typical = _typical("Of all rows.")


class Example(Open):
    row = integer("Its position in `labels`, from 0.")
    id = text("Its `id_column`.", null=True, optional=True)
    text = text("With `text_columns`: its first 1,000 characters.", optional=True)


class ClusterProfile(Open):
    name = text("Its topic's, or the one that it was given in a model.", optional=True)
    keywords = many(text(), "With `text_columns`: its topic's.", optional=True)
    size = integer("Its rows.")
    load = number("With `load_column`: its total.", optional=True)
    min_load = number("Its limit, if one was given.", optional=True)
    max_load = number("Its limit, if one was given.", optional=True)
    fixed = flag("With `fixed_centers`: whether its center is one of them.", optional=True)
    summary = text("What sets it apart, in one line, for people.")
    features = many(Feature, "The columns that most set it apart, in that order.")
    examples = many(
        Example, "The rows nearest to its center, in that order. A model has none.", optional=True
    )


class Profile(Open):
    columns = many(ExplainedColumn, "The best explained first; at most 1,000.")
    clusters = many(ClusterProfile, "In the order of `centers`.")


class Progress(Open):
    fraction = number("From 0 to 1.")
    runs_done = integer()
    runs_total = integer()
    best_objective = number(null=True)


class Callback(Open):
    url = text()
    status = choice(["pending", "delivered", "failed"])
    attempts = integer()
    last_error = text(null=True)
    next_attempt_at = moment(null=True)


class DatasetLinks(Open):
    self = text()


class JobLinks(DatasetLinks):
    result = text()
    labels = text()
    profile = text()
    plot = text()
    predict = text()
    cancel = text()


JobOptions = Open.from_dict(
    {name: field for name, field in JobRequest().fields.items() if name != "data"},
    name="JobOptions",
)


class Job(Open):
    id = text()
    status = choice(list(STATUSES))
    created_at = moment()
    started_at = moment(null=True)
    finished_at = moment(null=True)
    expires_at = moment("Null until the job ends, and for one that is kept.", null=True)
    progress = one(Progress)
    options = one(JobOptions, "With the defaults filled in. Large sets of centers are left out.")
    input = one(JobInput, "How the table was read.")
    warnings = many(WarningNotice)
    error = one(Notice, "Why the job failed.", null=True)
    callback = one(Callback, "The delivery of `callback_url`.", null=True)
    links = one(JobLinks)
    result = one(Result, "Only under `Prefer: wait`, once the job has succeeded.", optional=True)


class JobPage(Open):
    jobs = many(Job, "Newest first.")
    next_cursor = text("Null on the last page.", null=True)


class Details(Open):
    row = many(integer(), "Its position in `labels`, from 0.")
    line = many(integer(null=True), "Its line or sheet row, from 1, if it has one.", optional=True)
    file = many(text(), "Its file, in a `source`.", optional=True)
    name = many(text(null=True), "Its cluster's name, if that has one.", optional=True)
    second = many(
        integer(null=True), "The nearest center other than its own; null if k is 1.", optional=True
    )
    second_distance = many(number(null=True), "To that center.", optional=True)
    score = many(
        number(null=True),
        "How unusual it is, from 0 up. `unusual_fraction` of rows like the fitted ones are over 1.",
        optional=True,
    )
    unusual = many(flag(null=True), "Whether `score` is over 1.", optional=True)
    reasons = many(
        many(text(), null=True),
        "If it is unusual, up to three columns, the strongest first.",
        optional=True,
    )
    outlier = many(
        flag(null=True), "Whether `outlier_fraction` set it aside, or would have.", optional=True
    )


class Shift(Open):
    name = text()
    mean_then = number("In the fitted rows, in the data's units.")
    mean_now = number("In these rows.")
    value = text("Of a category: the value that changed most. The means are its shares.", null=True)


class Drift(Open):
    detected = flag("Whether a column, or the clusters' shares, have shifted.")
    columns = many(Shift, "Those that have shifted, the greatest first.")
    shares_then = many(number(), "The share of the fitted rows that is nearest to each center.")
    shares_now = many(number(), "The same, of these rows.")


class Labels(Open):
    labels = many(integer(null=True), "The cluster of each row; null for a dropped row.")
    distances = many(number(null=True), "To its center, under the job's scaling and metric.")
    ids = many(text(null=True), "Each row's `id_column`.", optional=True)
    details = one(Details, "With `details`: lists with an item for each row.", optional=True)
    warnings = many(WarningNotice, "With `details`: why any are missing.", optional=True)


class Predictions(Labels):
    model = text("From a model: the version that answered, such as `churn@3`.", optional=True)
    warnings = many(WarningNotice, "What was guessed or left out in reading the rows.")
    drift = one(Drift, "With `details`, for 100 rows or more.", optional=True)


class ColumnSummary(Open):
    name = text()
    type = text("`number`, `text`, `boolean`, `date`, `mixed`, `empty` or `other`.")
    min = number(null=True)
    max = number(null=True)
    empty = integer("Cells without a value.")
    row_names = flag("Whether it only names the rows, and so is not clustered by default.")
    parent = text("For a nested field: the column that it is inside.", optional=True)


class Preparation(Open):
    options = one(JobOptions, "The fields that it fills in, where a request gives none of them.")
    set_aside = by_name(text(), "By a column's name: what it seems to be, for people.")


class Dataset(Open):
    id = text()
    name = text(null=True)
    rows = integer()
    columns = many(ColumnSummary)
    input = one(Reading, "How the table was read.")
    warnings = many(WarningNotice)
    prepared = one(Preparation, "What `prepare=auto` makes of the table.", optional=True)
    size_bytes = integer("What it counts toward the caller's stored bytes.")
    created_at = moment()
    expires_at = moment(null=True)
    links = one(DatasetLinks)


class DatasetPage(Open):
    datasets = many(Dataset, "Newest first.")
    next_cursor = text("Null on the last page.", null=True)


class Version(Open):
    version = integer("Its number, from 1.")
    k = integer("The number of clusters.")
    job_id = text("The job that made it, which may have expired. Null for an import.", null=True)
    created_at = moment()
    size_bytes = integer("What it counts toward the caller's stored bytes.")


class ModelLinks(DatasetLinks):
    predict = text()
    profile = text()
    plot = text()
    export = text()


class ModelSummary(Version):
    name = text()
    current = integer("The current version's number. Null until one is promoted.", null=True)
    links = one(ModelLinks, "Those of this version.")


class Model(ModelSummary):
    columns = many(text(), "The names of the centers' coordinates, as in a result.")
    centers = many(many(number()), "In the input's units.")
    cluster_names = by_name(text(), "By a cluster's number, for those that have a name.")
    options = one(JobOptions, "Those of the fit, for clustering, columns and reading.")
    versions = many(Version, "Oldest first; the latest 1,000 at most.")


class ModelPage(Open):
    models = many(ModelSummary, "By name.")
    next_cursor = text("Null on the last page.", null=True)


class Named(Open):
    name = text()
    summary = text()


class InitOption(Named):
    type = text()
    default = number("Null where it is derived from the data.", null=True)


class Method(Named):
    source = text("The paper that defines it.", null=True)


class Init(Method):
    family = text()
    recommended = text("The situation that it suits, for the few to try first.", null=True)
    deterministic = flag()
    order_invariant = flag("Whether the order of the rows makes no difference.")
    weights = flag("Whether it takes `weight_column`.")
    complexity = text()
    max_rows = integer(null=True)
    options = many(InitOption, "What `init_options` may hold.")


class Measure(Named):
    internal = flag("Whether it needs no known classes, and so can serve as `select_by`.")
    better = choice(["higher", "lower"])


class Methods(Open):
    inits = many(Init, "The recommended ones first.")
    algorithms = many(Method)
    refinements = many(Method)
    metrics = many(Measure)


class Health(Open):
    status = text()
    workers = integer("Workers that are warm and alive.", optional=True)
