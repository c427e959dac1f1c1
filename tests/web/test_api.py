import json

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

import relcamp
from support.campaigns import assert_same, availability, save, toy
from support.processes import Lab, free_port, wait_until

TOKEN = "s3cret-token"
BEARER = {"Authorization": f"Bearer {TOKEN}"}


@pytest.fixture(scope="module")
def services(tmp_path_factory):
    with Lab(tmp_path_factory.mktemp("services")) as lab:
        (lab.folder / "private.csv").write_text("hours\n4711\n")
        yield (
            lab.serve("--db", "open.db", "--jobs", 1),
            lab.serve("--db", "locked.db", RELCAMP_TOKEN=TOKEN),
        )


@pytest.fixture
def open_service(services):
    with httpx.Client(base_url=services[0].url, timeout=60) as client:
        yield client


@pytest.fixture
def locked_service(services):
    with httpx.Client(base_url=services[1].url, timeout=60) as client:
        yield client


def test_commands_give_the_same_through_the_service(cli, tmp_path, locked_service, monkeypatch):
    name = "a/b <i>%41 ?#é"
    file = save(availability(), tmp_path)
    local = cli("run", file, "--name", name, "--format", "csv", "--jobs", 1).stdout
    monkeypatch.setenv("RELCAMP_SERVER", str(locked_service.base_url))
    assert "token is missing or wrong" in cli("list", code=1).stderr
    monkeypatch.setenv("RELCAMP_TOKEN", TOKEN)

    status = json.loads(cli("submit", file, "--name", name, "--wait", "--format", "json").stdout)

    assert (status["name"], status["state"]) == (name, "done")
    assert cli("results", name, "--format", "csv").stdout == local
    assert "numpy" in cli("status", name).stdout
    cli("delete", name)
    assert "no campaign called" in cli("status", name, code=2).stderr
    cli("status", name, "--db", "relcamp.db")
    assert (
        f"{file}: fixed.resamples: expected a number"
        in cli("submit", file, "--set", "resamples=x", code=2).stderr
    )


def test_the_routes(open_service):
    created = open_service.post("/api/campaigns", json=toy(cells=3), params={"name": "routes"})
    assert (created.status_code, created.json()["chunks_total"]) == (201, 3)
    wait_until(lambda: open_service.get("/api/campaigns/routes").json()["state"] == "done")
    assert_same(relcamp.results("routes", server=str(open_service.base_url)), toy(cells=3))
    rows = open_service.get("/api/campaigns/routes/results")
    assert ([row["x"] for row in rows.json()], rows.headers["X-Relcamp-Partial"]) == (
        [1, 2, 3],
        "false",
    )
    assert "name: routes" in open_service.get("/api/campaigns/routes/file").text
    assert open_service.get("/api/campaigns/routes/report").text.lower().startswith("<!doctype")
    assert open_service.get("/api/campaigns/rutes").status_code == 404
    assert open_service.get("/health").json()["broker"] == "not used"
    samples = [
        s
        for family in text_string_to_metric_families(open_service.get("/metrics").text)
        for s in family.samples
    ]
    assert ("relcamp_campaign_chunks_done", {"campaign": "routes"}, 3) in [s[:3] for s in samples]


def test_with_a_token_every_route_but_health_needs_it(locked_service):
    paths = locked_service.get("/openapi.json", headers=BEARER).json()["paths"]
    routes = [(method, path.replace("{name}", "x")) for path in paths for method in paths[path]]
    routes += [
        ("get", path)
        for path in ("/", "/submit", "/openapi.json", "/static/live.js", "/campaigns/x")
    ]
    assert len(routes) > 15
    for headers in (
        {},
        {"Authorization": "Bearer wrong"},
        {"Cookie": "relcamp_session=99999999999.00"},
    ):
        allowed = [
            path
            for method, path in routes
            if locked_service.request(method, path, headers=headers).status_code != 401
        ]
        assert allowed == ["/health"]


def test_signing_in_leads_back_to_this_site_only(locked_service):
    assert locked_service.post("/login", data={"token": "wrong"}).status_code == 401
    answer = locked_service.post(
        "/login", data={"token": TOKEN, "destination": "//elsewhere.example"}
    )
    assert answer.headers["location"] == "/"
    assert TOKEN not in answer.headers["set-cookie"]
    assert locked_service.get("/").status_code == 200


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://elsewhere.example"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "same-site"},
        {"Host": "rebound.example:8000"},
    ],
)
def test_a_page_elsewhere_cannot_drive_the_service(open_service, headers):
    body = json.dumps(toy("forged"))
    assert open_service.post("/api/campaigns", content=body, headers=headers).status_code == 403
    assert open_service.post("/submit", data={"text": body}, headers=headers).status_code == 403
    assert open_service.get("/api/campaigns/forged").status_code == 404


def test_a_campaign_cannot_read_the_servers_files(open_service):
    components = {
        "a": {"up": "data(file=private.csv, column=hours)", "down": "exponential(mean=1)"}
    }
    campaign = {
        "name": "nosy",
        "study": "availability-coverage",
        "fixed": {"n": 5, "components": components},
    }
    for answer in (
        open_service.post("/api/campaigns", json=campaign),
        open_service.post("/submit", data={"text": json.dumps(campaign)}),
    ):
        assert answer.status_code == 422
        assert "a service reads no files" in answer.text
    assert open_service.post("/api/campaigns", content="private.csv").status_code == 422


def test_oversized_and_deep_requests_are_refused(open_service):
    assert open_service.post("/api/campaigns", content=b" " * 5_000_000).status_code == 413
    assert (
        open_service.post("/api/campaigns", content=iter([b" " * 100_000] * 45)).status_code == 413
    )
    deep = open_service.post("/api/campaigns", content="[" * 1_000_000)
    assert (deep.status_code, "nests deeper" in deep.text) == (422, True)


@pytest.mark.parametrize("command", ["serve", "flower"])
def test_no_other_address_than_loopback_without_a_secret(cli, command, monkeypatch):
    port = free_port()
    monkeypatch.setattr("socket.create_server", lambda *_, **__: pytest.fail("it tried to listen"))
    refused = cli(command, "--host", "0.0.0.0", "--broker", f"redis://127.0.0.1:{port}/0", code=2)
    assert "anyone who can reach it" in refused.stderr


def test_a_service_that_is_not_there_is_named(cli):
    server = f"http://me:hunter2@127.0.0.1:{free_port()}"
    refused = cli("list", "--server", server, code=1)
    assert "cannot reach the service" in refused.stderr
    assert "hunter2" not in refused.stderr
