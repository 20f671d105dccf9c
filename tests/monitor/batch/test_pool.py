import os
import tracemalloc

from drivers.source import SourceOptions
from monitor.batch import pool
from monitor.batch.job import Job
from monitor.settings import Settings


def jobs_in(folder, count):
    names = map(str, range(count))
    return [Job(str(folder / f"{name}.csv"), name, folder, SourceOptions(), Settings()) for name in names]


def test_many_sources_do_not_each_carry_the_inputs_of_all(tmp_path):
    inputs = frozenset((0, number) for number in range(20_000))
    tracemalloc.start()
    try:
        outcomes = pool.run_jobs(jobs_in(tmp_path, 100), inputs, 2)
        _, peak_bytes = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert sorted(int(outcome.job.name) for outcome in outcomes) == list(range(100))
    assert peak_bytes < 20e6


def test_every_job_is_accounted_for_when_a_worker_dies(tmp_path, monkeypatch):
    monkeypatch.setattr(pool, "run_job", lambda *_: os._exit(1))
    outcomes = pool.run_jobs(jobs_in(tmp_path, 100), frozenset(), 2)
    assert [outcome.status for outcome in outcomes] == [1] * 100
