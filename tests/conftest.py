import os
import subprocess
import sys

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

os.environ["OPENBLAS_NUM_THREADS"] = "1"
for name in [name for name in os.environ if name.startswith("RELCAMP_")]:
    del os.environ[name]


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs a command in this process and an empty folder, and checks its exit code."""
    from relcamp.cli import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments, code=0):
        monkeypatch.setattr(sys, "argv", ["relcamp", *map(str, arguments)])
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main()
        printed = capsys.readouterr()
        assert (stop.value.code or 0) == code, printed.err
        return subprocess.CompletedProcess(arguments, code, printed.out, printed.err)

    return run
