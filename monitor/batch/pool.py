"""Runs jobs in this process or in several, under one progress bar."""

import itertools
import multiprocessing
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ProcessPoolExecutor, wait
from typing import Any

from tqdm import tqdm

from monitor.batch.inputs import Inputs
from monitor.batch.job import Job, Outcome, run_job
from monitor.common.errors import printable

_REFRESH_S = 0.1
# Only a few jobs wait in the pool, as each look at them costs time for every one.
_QUEUED_PER_WORKER = 8
_shared: dict[
    str, Any
] = {}  # in a worker: the command's inputs, each job's progress, and the request to stop


def run_jobs(
    jobs: Sequence[Job], inputs: Inputs, process_count: int, *, quiet: bool = False
) -> list[Outcome]:
    """Tell each outcome on stderr as it comes, or if `quiet` only the failures."""
    tqdm.monitor_interval = 0  # its thread would make forking unsafe
    layout = "Analysing {percentage:3.0f}% |{bar}| {elapsed}, {remaining} left"
    outcomes = []
    # The size is given since tqdm draws nothing on a terminal that does not know its own.
    with tqdm(
        total=len(jobs), bar_format=layout, disable=None, leave=False, miniters=0, ncols=60, nrows=24
    ) as bar:

        def show(done: float) -> None:
            bar.update(min(done, len(jobs)) - bar.n)

        workers = min(process_count, len(jobs))
        for outcome in (
            _in_workers(jobs, inputs, workers, show) if workers > 1 else _in_turn(jobs, inputs, show)
        ):
            outcomes.append(outcome)
            if outcome.status or not quiet:
                lines = outcome.message.splitlines() if outcome.status == 1 else [outcome.message]
                text = "\n".join(map(printable, lines))
                bar.write(f"ecgmon: {text}" if outcome.status else text, file=sys.stderr)
    return outcomes


def _in_turn(jobs: Sequence[Job], inputs: Inputs, show: Callable[[float], None]) -> Iterator[Outcome]:
    for index, job in enumerate(jobs):
        yield run_job(job, lambda share, index=index: show(index + share), inputs)  # type: ignore[misc]


def _in_workers(
    jobs: Sequence[Job], inputs: Inputs, workers: int, show: Callable[[float], None]
) -> Iterator[Outcome]:
    progress = multiprocessing.RawArray("d", len(jobs))
    stopping = multiprocessing.RawValue("b", 0)
    pool = ProcessPoolExecutor(workers, initializer=_start_worker, initargs=(inputs, progress, stopping))
    waiting: dict[Future[Outcome], int] = {}
    unsent, done_count = iter(enumerate(jobs)), 0
    try:
        while done_count < len(jobs):
            for index, job in itertools.islice(unsent, _QUEUED_PER_WORKER * workers - len(waiting)):
                waiting[_submit(pool, index, job)] = index
            for future in wait(waiting, _REFRESH_S, FIRST_COMPLETED).done:
                job, done_count = jobs[waiting.pop(future)], done_count + 1
                try:
                    yield future.result()
                except BrokenExecutor:
                    yield Outcome(job, 1, f"A worker died before {job.source} was done; try with --jobs 1.")
            show(done_count + sum(progress[index] for index in waiting.values()))
    finally:
        stopping.value = 1
        pool.shutdown(cancel_futures=True)


def _submit(pool: ProcessPoolExecutor, index: int, job: Job) -> Future[Outcome]:
    try:
        return pool.submit(_work, index, job)
    except BrokenExecutor as error:
        failed: Future[Outcome] = Future()
        failed.set_exception(error)
        return failed


def _start_worker(inputs: Inputs, progress: Any, stopping: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent hears it too, and asks for a stop
    _shared.update(inputs=inputs, progress=progress, stopping=stopping)


def _work(index: int, job: Job) -> Outcome:
    def note(share: float) -> None:
        _shared["progress"][index] = share
        if _shared["stopping"].value:
            raise KeyboardInterrupt

    return run_job(job, note, _shared["inputs"])
