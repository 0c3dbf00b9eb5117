"""The example requests in the spec, keyed by their summaries. Tests send each to the service."""

ROWS = [[1, 2], [1, 3], [2, 2], [8, 9], [9, 9], [9, 8]]
RECORDS = [
    {"shop": "north", "visits": 120, "basket": 14.5},
    {"shop": "harbour", "visits": 135, "basket": 12.0},
    {"shop": "airport", "visits": 910, "basket": 41.0},
    {"shop": "station", "visits": 870, "basket": 38.5},
]
CSV = "x,y\n1,2\n1,3\n2,2\n8,9\n9,9\n9,8\n"

JOB_REQUESTS = {
    "Rows and k": {"data": ROWS, "k": 2},
    "Named columns": {"data": RECORDS, "k": 2, "id_column": "shop", "normalize": "z-score"},
    "Compare inits": {
        "data": ROWS,
        "k": 2,
        "init": ["random", "k-means++", "var-part"],
        "repeats": 20,
        "metrics": ["silhouette"],
    },
    "Choose k": {"data": ROWS, "k": "auto", "k_max": 4},
}
PREDICT_REQUESTS = {"New rows": {"data": [[0, 1], [10, 10]]}}
DATASET_REQUESTS = {"Named columns": {"data": RECORDS, "name": "shops"}}
