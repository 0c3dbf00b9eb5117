"""The app that one would write in place of kmeansd: Flask, and a fitted scikit-learn model."""

import os
import pickle
from pathlib import Path

import numpy as np
from flask import Flask, request

app = Flask(__name__)
model = pickle.loads(Path(os.environ["PEER_MODEL"]).read_bytes())


@app.post("/predict")
def predict():
    rows = np.array(request.get_json()["data"], dtype=float)
    return {"labels": model.predict(rows).tolist()}
