"""pandas, DuckDB and Dask, on paths that start with bwz://. Only `run --full` installs them."""

import bwz
import dask.dataframe
import duckdb
import fsspec
import pandas
import pytest


@pytest.fixture(scope="module")
def table():
    return pandas.DataFrame({"n": range(200_000), "word": ["grün", "blau", "a, b", "rot"] * 50_000})


def save(table, path):
    table.to_csv(f"bwz://{path}", index=False, storage_options={"level": 1})


def test_pandas_reads_and_writes_by_path(table, tmp_path, server):
    save(table, tmp_path / "a.csv.bwz")
    assert bwz.decompress((tmp_path / "a.csv.bwz").read_bytes()).decode() == table.to_csv(index=False)
    for source in [
        f"bwz://{tmp_path}/a.csv.bwz",
        f"bwz://a.csv.bwz::{server.url}/a.csv.bwz",
        bwz.open(tmp_path / "a.csv.bwz"),
    ]:
        assert pandas.read_csv(source).equals(table)


def test_duckdb_queries_a_folder(table, tmp_path):
    for number in range(4):
        save(table[number::4], tmp_path / f"{number}.csv.bwz")
    database = duckdb.connect()
    database.register_filesystem(fsspec.filesystem("bwz"))
    query = f"select word, sum(n) from read_csv('bwz://{tmp_path}/*.csv.bwz') group by word"
    assert dict(database.sql(query).fetchall()) == table.groupby("word").n.sum().to_dict()
    database.sql(f"copy (select 7 as n) to 'bwz://{tmp_path}/out.bwz' (format csv)")
    assert bwz.decompress((tmp_path / "out.bwz").read_bytes()) == b"n\n7\n"


def test_duckdb_queries_a_web_server(table, tmp_path, server):
    save(table, tmp_path / "a.csv.bwz")
    database = duckdb.connect()
    database.register_filesystem(fsspec.filesystem("bwz", fo=server.url))
    assert database.sql("select sum(n) from read_csv('bwz://a.csv.bwz')").fetchall() == [(table.n.sum(),)]


@pytest.mark.parametrize("is_remote, scheduler", [(False, "threads"), (True, "threads"), (False, "processes")])
def test_dask_splits_one_archive(table, tmp_path, server, is_remote, scheduler):
    save(table, tmp_path / "a.csv.bwz")
    path = f"bwz://a.csv.bwz::{server.url}/a.csv.bwz" if is_remote else f"bwz://{tmp_path}/a.csv.bwz"
    frame = dask.dataframe.read_csv(path, blocksize=400_000)
    assert frame.npartitions > 4
    assert frame.compute(scheduler=scheduler, num_workers=2).to_dict("list") == table.to_dict("list")
