import pytest

from tests.exports.runners import DuckDB, Onnx, PostgreSQL, SQLite, postgres_connection

DATABASES = ["duckdb", "sqlite", pytest.param("postgres", marks=pytest.mark.slow)]


@pytest.fixture(scope="session")
def duckdb():
    return DuckDB()


@pytest.fixture(scope="session")
def sqlite():
    return SQLite()


@pytest.fixture(scope="session")
def postgres():
    with postgres_connection() as connection:
        yield PostgreSQL(connection)


@pytest.fixture(scope="session")
def onnx():
    return Onnx()


@pytest.fixture(params=DATABASES)
def database(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(params=[*DATABASES, "onnx"])
def runner(request):
    """Each place where an export runs."""
    return request.getfixturevalue(request.param)
