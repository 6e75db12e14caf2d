import json
import os
import socket

import httpx

from tests.support import commands
from tests.support.commands import eventually
from tests.support.events import as_lines, bid
from tests.support.shared import ROOT
from tests.support.started import started


def ask(url, path):
    return httpx.get(f"{url}api/{path}", trust_env=False).json()


def choose(url, edition):
    return httpx.post(f"{url}api/page/edition", json={"edition": edition}, trust_env=False)


def test_it_makes_a_desk_opens_the_browser_and_is_not_started_twice(tmp_path):
    browser, opened = tmp_path / "browser", tmp_path / "opened"
    browser.write_text(f'#!/bin/sh\necho "$1" >> "{opened}"\n')
    browser.chmod(0o755)
    with started(tmp_path, BROWSER=browser) as (url, log):
        assert f"Your book is in {tmp_path / 'desk.db'}." in log.read_text()
        assert ask(url, "status")["tariff"] == "nyiso-2023"
        steps = ask(url, "page/setup")["steps"]
        assert [name for name in steps if steps[name]] == ["is_guided", "may_choose_edition", "estimates"]
        eventually(opened.exists)
        flags = "--db", tmp_path / "desk.db", "--port", 0, "--format", "json"
        second = commands.run("start", *flags, env=commands.environment() | {"BROWSER": str(browser)})
        assert json.loads(second.stdout) == {"url": url, "db": str(tmp_path / "desk.db"), "was_open": True}
        assert opened.read_text().split() == [url, url]

        assert choose(url, "nyiso-2099").status_code == 409
        assert choose(url, "nyiso-2015").status_code == 200
        assert ask(url, "status")["tariff"] == "nyiso-2015"
        commands.run("feed", "-", "--db", tmp_path / "desk.db", stdin=as_lines([bid("wheel", (10, 7))]))
        assert "its edition is fixed" in choose(url, "nyiso-2017").json()["detail"]

    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with started(tmp_path, "--port", port, "--no-browser", BROWSER=browser) as (url, log):
            assert f"Port {port} is not free" in log.read_text()
            assert ask(url, "status")["tariff"] == "nyiso-2015"
    assert len(opened.read_text().split()) == 2


def test_a_book_that_was_made_otherwise_is_left_as_it_is(tmp_path):
    commands.run("feed", "-", "--db", tmp_path / "desk.db", stdin=as_lines([bid("wheel", (10, 7))]))
    with started(tmp_path) as (url, _):
        steps = ask(url, "page/setup")["steps"]
        assert (steps["is_guided"], steps["estimates"]) == (False, False)
        assert ask(url, "status")["tariff"] == "nyiso-2017"


def test_a_file_that_is_no_desk_is_refused(tmp_path):
    (tmp_path / "notes").write_text("mine")
    flags = "--port", 0, "--no-browser"
    assert "not a bidcredit database" in commands.refusal("start", "--db", tmp_path / "notes", *flags)
    assert (tmp_path / "notes").read_text() == "mine"
    assert "no such folder" in commands.refusal("start", "--db", tmp_path / "gone/desk.db", *flags)


def test_the_script_can_be_run():
    assert os.access(ROOT / "scripts/start", os.X_OK)
