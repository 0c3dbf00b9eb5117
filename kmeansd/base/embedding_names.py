"""The values of `embedding` that kmeansd itself knows."""

TF_IDF = "tf-idf"
DEFAULT_MODEL = "Xenova/all-MiniLM-L6-v2"
