"""The page in headless Chromium, driven over the DevTools pipe."""

import json
import os
import select
import shutil
import signal
import subprocess

import pytest

import misreport

pytestmark = pytest.mark.posix

HOSTILE = "</title></h3><script>window.hacked=1</script><img src=x onerror=window.hacked=1> {{7*7}}"
FLAGS = """--headless --remote-debugging-pipe --disable-gpu --disable-quic --no-first-run
--disable-background-networking --disable-component-update --disable-sync""".split()  # noqa: SIM905


class Browser:
    def __init__(self, program, profile):
        flags = [*FLAGS, f"--user-data-dir={profile}", "--host-resolver-rules=MAP * ~NOTFOUND"]
        flags += ["--no-sandbox"] * (os.geteuid() == 0)
        # Chromium takes commands on descriptor 3, and answers on 4.
        self.process = subprocess.Popen(
            ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh", program, *flags],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
            start_new_session=True,
        )
        self.events, self.unread, self.sent, self.tab = [], b"", 0, {}

    def open_tab(self):
        target = self.call("Target.createTarget", url="about:blank")
        self.tab = self.call("Target.attachToTarget", flatten=True, **target)
        for domain in ("Page", "Runtime", "Log", "Network"):
            self.call(f"{domain}.enable")

    def receive(self):
        while b"\0" not in self.unread:
            assert select.select([self.process.stdout], [], [], 120)[0], "Chromium is silent"
            chunk = self.process.stdout.read(2**20)
            assert chunk, "Chromium has quit"
            self.unread += chunk
        message, _, self.unread = self.unread.partition(b"\0")
        self.events.append(json.loads(message))
        return self.events[-1]

    def call(self, method, **params):
        self.sent += 1
        message = {"id": self.sent, "method": method, "params": params} | self.tab
        self.process.stdin.write(json.dumps(message).encode() + b"\0")
        while (answer := self.receive()).get("id") != self.sent:
            pass
        return answer["result"]

    def seen(self, *methods):
        return [event["params"] for event in self.events if event.get("method") in methods]

    def visit(self, path, width):
        size = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
        self.call("Emulation.setDeviceMetricsOverride", **size)
        self.events.clear()
        self.call("Page.navigate", url=path.as_uri())
        while not self.seen("Page.loadEventFired"):
            self.receive()

    def value(self, script):
        answer = self.call(
            "Runtime.evaluate", expression=script, returnByValue=True, awaitPromise=True
        )
        assert "exceptionDetails" not in answer
        return answer["result"].get("value")

    def close(self):
        os.killpg(self.process.pid, signal.SIGKILL)
        self.process.communicate()


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    names = ("chromium", "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    browser = Browser(program, tmp_path_factory.mktemp("chromium"))
    try:
        browser.open_tab()
        yield browser
    finally:
        browser.close()


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    """Sixteen rows, with hostile text wherever a user can put any."""
    folder = tmp_path_factory.mktemp("hostile") / "<b>run"
    misreport.audit("equal-cost", property="strong-gsp", budget=20_000, jobs=1, out=folder)
    (file,) = folder.glob("runs/*/findings.jsonl")
    record = json.loads(file.read_text())
    record |= dict.fromkeys(("name", "command", "found_by"), HOSTILE)
    record |= {"mechanism": HOSTILE + "x" * 200, "warnings": [HOSTILE], "notes": [HOSTILE]}
    record["attackers"] = {HOSTILE: {"evaluations": 9, "closest": [[2, -1.0], [9, 0.0]]}}
    survived = record | {"mechanism": "median", "verdict": "survived", "witness": None}
    file.write_text("".join(json.dumps(each) + "\n" for each in [record, *[survived] * 15]))
    run = file.with_name("run.json")
    run.write_text(json.dumps(json.loads(run.read_text()) | {"findings": 16, "label": HOSTILE}))
    return misreport.report(folder, charts=4).path


@pytest.mark.parametrize("width", [1280, 360])
def test_the_page_is_quiet_whole_and_fits(browser, page, width):
    browser.visit(page, width)
    browser.value("document.querySelectorAll('details').forEach(row => row.open = true)")
    browser.value("document.querySelector('article').style.contentVisibility = 'visible'")
    decoded = "Promise.all([...document.images].map(i => i.decode())).then(all => all.length)"
    assert browser.value(decoded) == 4
    assert browser.value("document.documentElement.scrollWidth") <= width

    assert browser.value("window.hacked") is None
    assert browser.value("document.scripts.length") == 1
    assert browser.value("document.querySelector('h1').textContent") == "<b>run"
    assert browser.value("document.querySelector('h3').textContent") == HOSTILE
    assert browser.value("document.querySelector('#r1 code').textContent") == HOSTILE

    assert not browser.seen("Log.entryAdded", "Runtime.exceptionThrown", "Runtime.consoleAPICalled")
    asked = {event["request"]["url"] for event in browser.seen("Network.requestWillBeSent")}
    assert {url for url in asked if not url.startswith("data:")} == {page.as_uri()}


def test_rows_can_be_filtered_and_linked_to(browser, page):
    browser.visit(page, 1280)
    browser.value("document.querySelector('input').focus()")
    browser.call("Input.insertText", text="Refuted gsp")
    assert browser.value("document.querySelectorAll('details:not([hidden])').length") == 1
    assert browser.value("document.querySelector('output').value") == "1 of 16 rows"

    follow = """new Promise(done => {
        addEventListener('hashchange', () => done(document.getElementById('r1').open));
        document.querySelector('article a').click();
    })"""
    assert browser.value(follow) is True
