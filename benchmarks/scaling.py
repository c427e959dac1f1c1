"""One job, two jobs and Celery on a campaign of over a minute; memory; and Ctrl-C."""

import signal
import time

from _measure import report, run_command, scratch_lab, seconds_for

import psutil

from support.processes import Broker, wait_until

CAMPAIGN = ["run", "availability-a1-b21", "--set", "reading=stated", "--set", "replications=18000"]


def main():
    with scratch_lab() as lab:
        one = run_command(*CAMPAIGN, "--jobs", 1, "--db", "one.db", folder=lab.folder)
        report("One job", f"{one.seconds:.1f} s")
        two = run_command(*CAMPAIGN, "--jobs", 2, "--db", "two.db", folder=lab.folder)
        gain = one.seconds / two.seconds
        report("Two jobs", f"{two.seconds:.1f} s, {gain:.2f}× as fast", "1.8×", gain >= 1.8)
        broker = Broker(lab)
        worker = lab.worker(broker, jobs=2)
        celery = run_command(
            *CAMPAIGN, "--broker", broker.url, "--db", "celery.db", folder=lab.folder
        )
        extra = celery.seconds / two.seconds - 1
        report(
            "A Celery worker with two jobs",
            f"{celery.seconds:.1f} s, {extra:+.1%}",
            "within 10%",
            extra <= 0.1,
        )
        pool = max(child.memory_info().rss for child in worker.children()) / 1e6
        worker.kill()
        largest = max(one.largest, two.largest, celery.largest, pool)
        report("Largest process", f"{largest:.0f} MB", "300 MB", largest < 300)

        vast = lab.relcamp("run", "availability-a1-b21", "--set", "replications=1e9")
        wait_until(lambda: "chunks" in vast.output)
        time.sleep(5)
        largest = (
            max(p.memory_info().rss for p in [psutil.Process(vast.popen.pid), *vast.children()])
            / 1e6
        )
        report(
            "Largest process, asked for 252 billion replications",
            f"{largest:.0f} MB",
            "300 MB",
            largest < 300,
        )
        vast.popen.send_signal(signal.SIGINT)
        seconds = seconds_for(vast.popen.wait)
        report("From Ctrl-C to the end of that run", f"{seconds:.2f} s", "2 s", seconds < 2)


if __name__ == "__main__":
    main()
