"""Empty chunks through the service, beside bare Celery; memory and status as campaigns grow."""

import os
import sys
import time
from pathlib import Path

from _measure import report, scratch_lab, seconds_for

import httpx
import psutil

import relcamp
from support.campaigns import toy
from support.processes import Broker, Postgres

BARE_TASKS, JOBS = 5000, 2


def bare_celery(lab):
    broker = Broker(lab)
    os.environ["BARE_BROKER"] = broker.url
    from _bare_celery import nothing

    command = [
        sys.executable,
        "-m",
        "celery",
        "--app",
        "_bare_celery",
        "worker",
        "--concurrency",
        JOBS,
    ]
    worker = lab.start(*command, env={"PYTHONPATH": str(Path(__file__).parent)})
    nothing.delay().get(60)

    def complete():
        for result in [nothing.delay() for _ in range(BARE_TASKS)]:
            result.get()

    rate = BARE_TASKS / seconds_for(complete)
    worker.kill()
    return rate


def through_the_service(lab, broker, db, chunks):
    """Gives chunks a second, the service's processor seconds a chunk, and the peaks."""
    service = lab.serve("--broker", broker.url, "--db", db)
    process = psutil.Process(service.popen.pid)
    relcamp.submit(toy(cells=chunks), server=service.url)
    started, processor = time.perf_counter(), sum(process.cpu_times()[:2])
    memory = broker_memory = slowest = 0
    with httpx.Client() as client:
        while True:
            answer = client.get(f"{service.url}/api/campaigns/toy")
            slowest = max(slowest, answer.elapsed.total_seconds())
            memory = max(memory, process.memory_info().rss / 1e6)
            broker_memory = max(broker_memory, broker.client.info("memory")["used_memory"] / 1e6)
            if answer.json()["state"] == "done":
                break
            time.sleep(0.25)
    rate = chunks / (time.perf_counter() - started)
    cost = (sum(process.cpu_times()[:2]) - processor) / chunks
    service.kill()
    return rate, cost, memory, broker_memory, slowest


def main():
    with scratch_lab() as lab, Postgres() as postgres:
        peer = bare_celery(lab)
        report("Bare Celery with a result backend", f"{peer:.0f} tasks/s")
        broker = Broker(lab)
        lab.worker(broker, jobs=JOBS)
        runs = [
            ("SQLite", "small.db", 10_000),
            ("PostgreSQL", postgres.new_database(), 10_000),
            ("PostgreSQL", postgres.new_database(), 100_000),
        ]
        for kind, db, chunks in runs:
            rate, cost, memory, broker_memory, slowest = through_the_service(
                lab, broker, db, chunks
            )
            report(
                f"{chunks:,} empty chunks on {kind}",
                f"{rate:.0f} a second, {rate / peer:.2f} of the peer",
                "0.5",
                rate >= peer / 2,
            )
            report("  the service's processor time for each", f"{1000 * cost:.2f} ms")
            report(
                "  peak memory of the service, and of the broker",
                f"{memory:.0f} MB, {broker_memory:.1f} MB",
            )
            report("  slowest status", f"{slowest:.3f} s", "0.2 s", slowest < 0.2)


if __name__ == "__main__":
    main()
