"""The server that `valueadded ui` links to gives published reports, and nothing that holds a pupil."""

import json
from http.client import HTTPConnection

import pytest

from pipelines.pages_server import serving_pages
from tests.support.reading import write
from valueadded.store.folder import OutputFolder

PUBLISHED = ["2024/reports/index.html", "2024/reports/schools/a b.html", "2024/student_growth.csv"]


@pytest.fixture(scope="module")
def get(tmp_path_factory):
    manifest = json.dumps({"year": 2024, "outputs": {name.removeprefix("2024/"): "" for name in PUBLISHED}})
    names = [*PUBLISHED, "index.html", "2024/reports/appeal.html", "problems/refused_input.csv"]
    out = write(tmp_path_factory.mktemp("out"), {name: name for name in names} | {"2024/manifest.json": manifest})
    with serving_pages(OutputFolder(out), 0) as address:

        def get(path, **headers):
            connection = HTTPConnection(address.removeprefix("http://"))
            connection.request("GET", path, headers=headers)
            with connection.getresponse() as answer:
                assert answer.status != 200 or answer.headers["Content-Type"] == "text/html"
                return answer.status, answer.read().decode().strip()

        yield get


def test_the_index_and_each_published_report_are_served(get):
    assert get("/") == (200, "index.html")
    assert get("/2024/reports/schools/a%20b.html") == (200, "2024/reports/schools/a b.html")


@pytest.mark.parametrize(
    "path",
    [
        "/2024/student_growth.csv",
        "/2024/reports/../student_growth.csv",
        "/2024/reports/%2e%2e/student_growth.csv",
        "/2024/reports/appeal.html",
        "/problems/refused_input.csv",
        "/2023/reports/index.html",
    ],
)
def test_nothing_else_is(get, path):
    assert get(path)[0] == 404


def test_a_request_under_another_name_is_refused(get):
    assert get("/", Host="elsewhere.example:80")[0] == 403
