"""The peer of the coordinator: Celery at its default settings, with a result backend."""

import os

from celery import Celery

app = Celery("bare", broker=os.environ["BARE_BROKER"], backend=os.environ["BARE_BROKER"])


@app.task(name="nothing")
def nothing():
    return 0
