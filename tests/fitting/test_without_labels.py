"""A model that is exported, or saved without its labels, keeps nothing of single rows."""

import pickle

import polars as pl
import pytest

import kmeansd

TABLE = pl.DataFrame(
    {"who": [f"person-{n}" for n in range(7)], "x": [1, 1, 2, 8, 9, 9, None], "w": [0.123] * 7}
)


@pytest.fixture(scope="module")
def fit():
    return kmeansd.fit(TABLE, 2, id_column="who", weight_column="w", outlier_fraction=0.2)


@pytest.mark.parametrize("name", ["model.json", "model.npz"])
def test_it_predicts_and_explains_but_has_no_rows(fit, tmp_path, name):
    path = tmp_path / name
    fit.export(path) if name == "model.json" else fit.save(path, labels=False)
    assert b"person" not in path.read_bytes()
    kmeansd.load(path).save(tmp_path / "again")
    for model in (pickle.loads(pickle.dumps(kmeansd.load(path))), kmeansd.load(tmp_path / "again")):
        assert model.labels is model.distances is model.ids is model.outliers is None
        assert model.predict(TABLE[:6]).tolist() == [0, 0, 0, 1, 1, 1]
        assert (model.centers == fit.centers).all()
        assert model.options["outlier_fraction"] == 0.2
        assert model.profile()["columns"] == fit.profile()["columns"]
        with pytest.raises(ValueError, match="without labels"):
            model.profile(TABLE)
    assert b"keeps no rows" in model.plot()


def test_a_damaged_export_says_where(fit, tmp_path):
    fit.export(path := tmp_path / "model.json")
    whole = path.read_bytes()
    for damaged, words in [(whole[:-9], "damaged"), (whole.replace(b"euclid", b""), "/metric")]:
        path.write_bytes(damaged)
        with pytest.raises(ValueError, match=words):
            kmeansd.load(path)
