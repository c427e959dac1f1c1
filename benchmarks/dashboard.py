"""A million cells, from the run to the dashboard; and what five open dashboards cost."""

import shutil
import time

from _measure import report, run_command, scratch_lab, seconds_for

import httpx
from playwright.sync_api import sync_playwright

import relcamp
from support.campaigns import save
from support.processes import QUIET_BROWSER, wait_until

MILLION = {
    "name": "million",
    "study": "bound-coverage",
    "replications": "exact",
    "fixed": {"system": "a", "n": 23, "methods": ["bayes"], "resamples": 1000},
    "grid": {
        "p": {"from": 0.91, "to": 0.99, "step": 0.01},
        "alpha1": {"from": 1, "to": 334, "step": 1},
        "alpha2": {"from": 0.02, "to": 6.68, "step": 0.02},
    },
}
PAGES = {
    "The list of campaigns": "/",
    "Progress": "/campaigns/million/progress",
    "The campaign's page": "/campaigns/million",
    "  sorted": "/campaigns/million?sort=coverage&order=desc&page=9000",
    "  sorted and filtered": "/campaigns/million?sort=method&where.coverage=<0.95&where.p=0.97",
}


def million_cells(lab):
    run = run_command("run", save(MILLION, lab.folder), "--jobs", 2, folder=lab.folder)
    export = run_command("results", "million", "--output", "million.csv", folder=lab.folder)
    seconds, memory = run.seconds + export.seconds, max(run.together, export.together)
    report(
        "A plane of a million cells: run, store and export",
        f"{run.seconds:.0f} s + {export.seconds:.0f} s",
        "180 s",
        seconds < 180,
    )
    report("  peak memory, all processes together", f"{memory:.0f} MB", "1,000 MB", memory < 1000)
    service = lab.serve()
    with httpx.Client(base_url=service.url, timeout=120) as client:

        def timed(what, path):
            seconds = client.get(path).raise_for_status().elapsed.total_seconds()
            report(what, f"{seconds:.2f} s", "1 s", seconds < 1)

        started = time.perf_counter()
        timed("The first visit, which starts reading the results", "/campaigns/million")
        page = wait_until(
            lambda: "<picture>" in (text := client.get("/campaigns/million").text) and text
        )
        report("  until the results are on the page", f"{time.perf_counter() - started:.1f} s")
        for what, path in PAGES.items():
            timed(what, path)
        plot = page.split('<img src="')[1].split('"')[0]
        report(
            "The heat map, drawn once for all viewers",
            f"{seconds_for(lambda: client.get(plot)):.1f} s",
        )
        size = len(client.get("/api/campaigns/million/report").raise_for_status().content) / 1e6
        report("The report", f"{size:.1f} MB", "10 MB", size < 10)
    service.kill()


def watched(lab, browser, viewers, seed):
    """The browser shares this machine's cores, which a user's would not."""
    service = lab.serve("--db", f"watched-{seed}.db")
    pages = [browser.new_page() for _ in range(viewers)]
    overrides = {"reading": "stated", "replications": 20_000, "seed": seed}
    started = time.perf_counter()
    status = relcamp.submit("availability-a1-b21", overrides=overrides, server=service.url)
    for page in pages:
        page.goto(f"{service.url}/campaigns/{status.name}")
    with httpx.Client() as client:
        while client.get(f"{service.url}/api/campaigns/{status.name}").json()["state"] != "done":
            time.sleep(0.25)
    seconds = time.perf_counter() - started
    for page in pages:
        page.close()
    service.kill()
    return seconds


def main():
    with scratch_lab() as lab:
        million_cells(lab)
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(
                executable_path=shutil.which("chromium"), args=QUIET_BROWSER
            )
            alone, five, five_again, alone_again = (
                watched(lab, browser, viewers, seed) for seed, viewers in enumerate((0, 5, 5, 0))
            )
        slower = (five + five_again) / (alone + alone_again) - 1
        report("A campaign with nobody watching", f"{alone:.1f} s and {alone_again:.1f} s")
        report(
            "  with five dashboards open",
            f"{five:.1f} s and {five_again:.1f} s, {slower:+.1%}",
            "5%",
            slower < 0.05,
        )


if __name__ == "__main__":
    main()
