"""A real Dask scheduler and real workers, on loopback and in a folder of their own."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import closing

import psutil
import pytest

import misreport
from misreport.execution import dask_cluster, data_files
from misreport.execution.pools import open_pool
from misreport.execution.runner import Watcher
from misreport.experiments.campaign.plan import Campaign
from misreport.experiments.launch import Launch

pytest.importorskip("distributed")

RULES = """
import os
from weights import SHARE

def leaning(reports):
    return SHARE * min(reports) + (1 - SHARE) * max(reports)

def leftmost(reports):
    return min(reports)

def crashing(reports):
    os._exit(7)
"""
CAMPAIGN = """
budget = 3000
n = 3

[[audit]]
mechanism = ["rules.py:leftmost", "rules.py:leaning"]
seed = [1, 2, 3, 4]

[[audit]]
mechanism = "rules.py:crashing"
"""
SCHEDULER = """
import asyncio, distributed

async def main():
    options = dict(host="127.0.0.1", port=0, dashboard=False, dashboard_address="127.0.0.1:0")
    async with distributed.Scheduler(**options) as scheduler:
        print(scheduler.address, flush=True)
        await scheduler.finished()

asyncio.run(main())
"""
WORKER = """
import asyncio, multiprocessing, sys, distributed

multiprocessing.current_process().daemon = True  # As under Dask's nanny.

async def main():
    options = dict(host="127.0.0.1", nthreads=1, dashboard=False, dashboard_address="127.0.0.1:0")
    async with distributed.Worker(sys.argv[1], **options) as worker:
        print(worker.address, flush=True)
        await worker.finished()

asyncio.run(main())
"""


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes = folder, []
        self.scheduler, self.address = self._start(SCHEDULER)

    def _start(self, program, *arguments):
        process = subprocess.Popen(
            [sys.executable, "-c", program, *arguments],
            cwd=self.folder,
            env=os.environ | {"TMPDIR": str(self.folder)},
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
        )
        self.processes.append(process)
        return process, process.stdout.readline().strip()

    def add_worker(self, prelude=""):
        return self._start(prelude + WORKER, self.address)[0]

    def close(self):
        for process in self.processes:
            process.kill()
            process.communicate()


@pytest.fixture
def cluster(tmp_path_factory):
    with closing(Cluster(tmp_path_factory.mktemp("cluster"))) as started:
        yield started


def outcomes(result):
    records = json.loads(json.dumps([finding.to_json() for finding in result]))
    return [{key: x for key, x in record.items() if key != "seconds"} for record in records]


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.05)
    return condition()


def test_losing_a_worker_midway_changes_no_result(cluster, tmp_path, monkeypatch):
    monkeypatch.setenv(dask_cluster.WAIT_VARIABLE, "300")
    files = {"rules.py": RULES, "weights.py": "SHARE = 0.25\n", "campaign.toml": CAMPAIGN}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    alone = misreport.run(tmp_path / "campaign.toml", out=tmp_path / "alone", jobs=1)
    victim, survivor = cluster.add_worker(), cluster.add_worker()

    class Saboteur(Watcher):
        sizes, done, listening = [], 0, []

        def workers(self, count):
            self.sizes.append(count)

        def finished(self, finding):
            self.done += 1
            if self.done == 2:
                self.listening += [
                    c for c in psutil.Process().net_connections() if c.status == "LISTEN"
                ]
                victim.kill()

    # With the files read and then removed, the workers can have them only from the coordinator.
    campaign = Campaign(tmp_path / "campaign.toml")
    list(campaign.each_job())
    for name in files:
        (tmp_path / name).unlink()
    watcher = Saboteur()
    spread = Launch(None, cluster.address, tmp_path / "spread", watcher).campaign(campaign)

    assert outcomes(spread) == outcomes(alone)
    assert [f.verdict for f in spread] == 4 * ["survived"] + 4 * ["refuted"] + ["inconclusive"]
    assert (max(watcher.sizes), watcher.sizes[-1]) == (2, 1)
    assert watcher.listening == []
    assert survivor.poll() is None, "the mechanism's crash must cost no Dask worker"
    assert eventually(lambda: not list(cluster.folder.glob("misreport-*")))

    with closing(open_pool(None, cluster.address)) as pool:
        assert pool.slots == 1
        cluster.scheduler.kill()
        with pytest.raises(misreport.BadInput, match=r"scheduler .* has gone.*same command"):
            eventually(lambda: pool.places() is None)


def test_a_cluster_that_cannot_be_used_says_why(cluster, monkeypatch):
    monkeypatch.setenv(dask_cluster.WAIT_VARIABLE, "5")
    with pytest.raises(misreport.BadInput, match=r"has had no workers.*`dask worker tcp://"):
        open_pool(None, cluster.address)

    monkeypatch.setenv(dask_cluster.WAIT_VARIABLE, "300")
    for prelude, message in {
        "import misreport; misreport.__version__ = '0.0.1'": r"has misreport 0\.0\.1\+\w+ \(here",
        "import sys; sys.modules['misreport'] = None": "cannot run misreport",
    }.items():
        worker = cluster.add_worker(prelude)
        with pytest.raises(misreport.BadInput, match=message):
            open_pool(None, cluster.address)
        worker.kill()
        worker.wait()


def test_an_unreachable_scheduler_is_bad_input(cli, monkeypatch, tmp_path):
    monkeypatch.setenv(dask_cluster.WAIT_VARIABLE, "1")
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # Bound and not listening, so it refuses.
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        ran = cli("audit", "median", "--scheduler", address)
    assert ran.code == 2
    assert ran.err.startswith(f"error: Cannot reach a Dask scheduler at {address}")
    assert ran.err.count("\n") == 1
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("address", ["", "scheduler", "ftp://host:1", "tcp://host:99999", 8786])
def test_only_an_address_reaches_dask(address, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(misreport.BadInput, match="write tcp://HOST:PORT"):
        open_pool(None, address)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(misreport.BadInput, match=r"misreport\[cluster\]"):
        open_pool(None, "tcp://127.0.0.1:8786")


READER = """
import pathlib

SHARE = float((pathlib.Path(__file__).parent / "share.txt").read_text())

def leaning(reports, table):
    shift = float(open("data/shift.txt").read()) + float(open(table).read())
    return SHARE * min(reports) + (1 - SHARE) * max(reports) + shift
"""
PAUSED = """
import dask
dask.config.set({"distributed.worker.memory.pause": 1e-9})
"""


def test_files_reach_a_worker_that_lacks_them_even_if_it_is_paused(cluster, tmp_path, monkeypatch):
    monkeypatch.setenv(dask_cluster.WAIT_VARIABLE, "300")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data").mkdir()
    files = {"reader.py": READER, "share.txt": "0.5", "data/shift.txt": "1", "more.txt": "-1"}
    for name, text in (files | {"towns.csv": "at\n0\n1\n4\n"}).items():
        (tmp_path / name).write_text(text)
    options = {"profile": "towns.csv", "param": {"table": "more.txt"}, "budget": 300}
    alone = misreport.audit("reader.py:leaning", jobs=1, **options)
    pack = data_files.pack

    def pack_and_remove(*arguments, packed=[]):  # noqa: B006
        """The worker shares this disk, so the files go once they have been read."""
        if not packed and "more.txt" in arguments[1]:
            packed.append(pack(*arguments))
            for name in files:
                (tmp_path / name).unlink()
        return packed[0] if packed else pack(*arguments)

    monkeypatch.setattr(data_files, "pack", pack_and_remove)
    cluster.add_worker(PAUSED)
    with closing(open_pool(None, cluster.address)) as pool:
        assert eventually(
            lambda: [host.paused for host in list(pool.cluster._hosts.values())] == [True]
        )
    spread = misreport.audit("reader.py:leaning", scheduler=cluster.address, **options)
    assert alone.verdict == "refuted"
    assert outcomes([spread]) == outcomes([alone])

    with closing(open_pool(None, cluster.address)) as pool:
        cluster.add_worker()
        assert eventually(
            lambda: [slot.host.paused for slot in pool.cluster.slots.values()] == [False]
        )
