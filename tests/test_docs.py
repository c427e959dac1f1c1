"""Runs the examples of the README and the docs, in page order and in an empty folder."""

import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import relcamp
from support.campaigns import availability, save
from support.processes import ROOT, environment, wait_until

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:<!-- (\S+) -->\n+)?```(\w+)\n(.*?)```", re.DOTALL)


def examples(page):
    """Writes the blocks that name a file, and gives the others with their language."""
    for name, language, code in BLOCK.findall(page.read_text()):
        if name := name or "".join(re.findall(r"\A# (\S+\.\w+)\n", code)):
            Path(name).write_text(code)
        else:
            yield language, code


@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if re.search("```(sh|python)\n(?!# \\S+\\.py)", p.read_text())],
    ids=lambda page: page.name,
)
def test_examples_run(page, cli):
    names, ran = {}, 0
    for language, code in examples(page):
        ran += language in ("sh", "python")
        if language == "python":
            exec(code, names)
        lines = [line for line in code.replace("\\\n", "").splitlines() if line.strip()]
        if language == "sh" and all(re.match(r"relcamp [^|<>$]*$", line) for line in lines):
            for line in lines:
                cli(*shlex.split(line, comments=True)[1:])
        elif language == "sh":
            subprocess.run(["bash", "-euc", code], env=environment(), check=True)
    assert ran


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_every_public_name_loads_and_is_in_the_manual():
    manual = (ROOT / "docs" / "python.md").read_text()
    assert [
        name for name in relcamp.__all__ if not getattr(relcamp, name) or f"`{name}" not in manual
    ] == []


def test_the_plug_in_example_runs_on_the_cluster(lab, broker, monkeypatch):
    monkeypatch.chdir(lab.folder)
    commands = dict(examples(ROOT / "docs" / "plugins.md"))["console"].splitlines()
    project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
    installed = Path("my_methods-1.0.dist-info")
    installed.mkdir()
    (installed / "METADATA").write_text(f"Name: {project['name']}\nVersion: {project['version']}\n")
    groups = (
        f"[{group}]\n{name} = {target}\n"
        for group, points in project["entry-points"].items()
        for name, target in points.items()
    )
    (installed / "entry_points.txt").write_text("".join(groups))

    def run(*arguments):
        command = [sys.executable, "-m", "relcamp", *map(str, arguments)]
        done = subprocess.run(
            command,
            env=environment(PYTHONPATH=str(lab.folder)),
            capture_output=True,
            text=True,
            timeout=120,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    run("examples", "pump-tests.csv")
    assert "weakest-link" in run(*shlex.split(commands[0])[1:])

    # A worker without the plug-in refuses, and one with it does the work.
    stranger = lab.start(
        sys.executable, "-P", "-m", "relcamp", "worker", "--broker", broker.url, "--jobs", 1
    )
    intervals = availability("intervals", 400, configuration=["A16"], n=[60]) | {
        "fixed": {"methods": ["halves", "bca"]}
    }
    waiting = lab.relcamp(
        "run", save(intervals, lab.folder), "--broker", broker.url, PYTHONPATH=str(lab.folder)
    )
    wait_until(lambda: "refuses its chunks: it does not have halves" in waiting.output)
    stranger.kill()
    lab.worker(broker, PYTHONPATH=str(lab.folder))
    assert waiting.popen.wait(60) == 0
    bounds = {
        "name": "bounds",
        "study": "bound-coverage",
        "replications": 200,
        "fixed": {"system": "series(a, b)", "n": 20, "p": 0.9, "methods": ["weakest-link"]},
    }
    for campaign in (bounds, {"name": "pi", "study": "pi", "replications": 10_000}):
        run("run", save(campaign, lab.folder), "--broker", broker.url)

    halves, weakest, darts = (
        relcamp.results(name).to_json()[0] for name in ("intervals", "bounds", "pi")
    )
    assert halves["coverage"] == pytest.approx(0.9, abs=0.06)
    assert weakest["coverage"] >= 0.95
    assert darts["mean"] == pytest.approx(3.1416, abs=4 * darts["mean_mcse"])
