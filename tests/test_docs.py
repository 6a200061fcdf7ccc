"""The manual's examples work, and its links lead somewhere.

`python` and `sh` blocks are run. Fence what cannot be run as `console`, `json`, `text` or the like.
"""

import gc
import os
import re
import shlex
import subprocess
from urllib.parse import urlsplit

import pytest

from tests.support.app import running_app
from tests.support.manual import PAGES, Page
from tests.support.paths import ROOT
from tests.support.processes import CHAINTREE
from tests.support.programs import program

ADDRESS = "http://127.0.0.1:8000"
RUN = {"python", "sh"}
SHOWN = {"console", "json", "text", "toml", "yaml", "nginx"}
# These would not end, or would reach some service other than the test's own.
UNRUNNABLE = re.compile(r"\bscripts/|\blocalhost\b|://|:8000|Client\(\)")
CLIENT_COMMAND = re.compile(
    r"\bscripts/run (?=forecast|evaluate|learn|predict|forget|models|export|import)"
)

each_page = pytest.mark.parametrize("page", PAGES, ids=str)


def pointed_at(url, code):
    """The example, for the service at `url` and the installed command."""
    code = CLIENT_COMMAND.sub(f"{shlex.quote(str(CHAINTREE))} ", code)
    assert not UNRUNNABLE.search(code.replace(ADDRESS, "")), f"this cannot be run:\n{code}"
    return code.replace(ADDRESS, url)


def run_shell(code, url):
    strict_curl = f'curl() {{ {program("curl")} --fail-with-body --no-progress-meter "$@"; }}'
    result = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", f"{strict_curl}\n{code}"],
        env={**os.environ, "CHAINTREE_URL": url, "no_proxy": "*"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, f"{code}\n{result.stdout}\n{result.stderr}"


@pytest.mark.parametrize("page", [page for page in PAGES if page.languages & RUN], ids=str)
def test_a_pages_examples_run_in_order_on_an_empty_service(page, redis_url, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    variables = {"__name__": "__main__"}
    with running_app(redis_url) as http:
        url = str(http.base_url).rstrip("/")
        for block in page.blocks:
            if block.language == "sh":
                run_shell(pointed_at(url, block.code), url)
            elif block.language == "python":
                source = "\n" * block.line + pointed_at(url, block.code)
                exec(compile(source, page.path, "exec"), variables)
        # What an example left open must fail this test, and not some later one.
        variables.clear()
        gc.collect()


@each_page
def test_no_example_escapes_under_another_fence(page):
    assert page.languages <= RUN | SHOWN


@each_page
def test_links_lead_to_files_and_headings_that_exist(page):
    def is_broken(link):
        target = page.path.parent / link.path if link.path else page.path
        return not target.exists() or (link.fragment and link.fragment not in Page(target).anchors)

    links = [link for link in map(urlsplit, page.links) if not link.scheme]
    assert [link.geturl() for link in links if is_broken(link)] == []


def test_the_readme_lists_every_page():
    readme, *pages = PAGES
    listed = {ROOT / urlsplit(link).path for link in readme.links}
    assert [str(page) for page in pages if page.path not in listed] == []
