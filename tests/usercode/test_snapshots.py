"""A snapshot answers as the function did when it was taken, whatever happens to its modules."""

import decimal
import importlib
import statistics
import sys
import textwrap
from importlib.machinery import EXTENSION_SUFFIXES
from types import ModuleType, SimpleNamespace
from unittest import mock

import numpy as np
import pytest

from misreport.errors import BadInput
from misreport.usercode.code import capture_code, find_code
from misreport.usercode.loading import load, located, unloaded
from misreport.usercode.snapshots import patches
from misreport.usercode.snapshots.restoring import restore
from misreport.usercode.snapshots.taking import take
from misreport.usercode.snapshots.varying import Signs

FILES = {
    "dials.py": """
        import logging, threading
        LEVEL = 0
        TABLE = {"level": [0]}
        LOCK, LOG = threading.Lock(), logging.getLogger("dials")
        class Shelf:
            level = 0
        def level():
            return LEVEL
    """,
    "relay.py": "import dials\ndef level():\n    return dials.level()\n",
    "kit/__init__.py": "",
    "kit/inner.py": "LEVEL = 0\n",
    "kit/outer.py": "def level():\n    from . import inner\n    return inner.LEVEL\n",
    "site-packages/bought.py": "LEVEL = 0\ndef level():\n    return LEVEL\n",
}


@pytest.fixture
def define(tmp_path, monkeypatch):
    for name, text in FILES.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(textwrap.dedent(text))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.syspath_prepend(tmp_path / "site-packages")

    def module(text):
        (tmp_path / "subject.py").write_text(text)
        return importlib.import_module("subject")

    yield module
    patches.undo()
    forget(tmp_path)


def forget(folder):
    for name, module in list(sys.modules.items()):
        if str(getattr(module, "__dict__", {}).get("__file__")).startswith(str(folder)):
            del sys.modules[name]


CHANGES = {
    "own global": ("X = 0\ndef f(): return X", "X = 7"),
    "imported": ("import dials\ndef f(): return dials.LEVEL", "dials.LEVEL = 7"),
    "transitive": ("from relay import level as f", "import dials; dials.LEVEL = 7"),
    "in the body": ("def f():\n import dials\n return dials.LEVEL", "import dials; dials.LEVEL=7"),
    "not yet imported": (
        "def f():\n from relay import level\n return level()",
        "import dials; dials.LEVEL = 7",
    ),
    "submodule": ("import kit.inner\nf = lambda: kit.inner.LEVEL", "kit.inner.LEVEL = 7"),
    "submodule in the body": (
        "def f():\n import kit.inner as i\n return i.LEVEL",
        "import kit.inner; kit.inner.LEVEL = 7",
    ),
    "relative": ("from kit.outer import level as f", "import kit.inner; kit.inner.LEVEL = 7"),
    "class": ("from dials import Shelf\nf = lambda: Shelf().level", "Shelf.level = 7"),
    "table": ("from dials import TABLE\nf = lambda: TABLE['level'][0]", "TABLE['level'][0] = 7"),
    "array": ("import numpy as np\nA = np.zeros(3)\nf = lambda: A.sum()", "A[1] = 7"),
    "helper": ("import relay, dials\nf = relay.level", "dials.level = lambda: 7"),
    "installed": ("import bought\nf = lambda: bought.level()", "bought.LEVEL = 7"),
    "getattr": ("import kit.inner as i\nf = lambda: getattr(i, 'level'.upper())", "i.LEVEL = 7"),
    "globals": ("X = 0\nf = lambda: globals()['X']", "X = 7"),
    "default": ("def f(x=0): return x", "f.__defaults__ = (7,)"),
    "partial": (
        "import functools, dials\nf = functools.partial(lambda m: m.LEVEL, dials)",
        "dials.LEVEL = 7",
    ),
    "method": (
        "import dials\nclass A:\n def m(s): return dials.LEVEL\n"
        "class B(A):\n def m(s): return super().m()\nf = B().m",
        "dials.LEVEL = 7",
    ),
    "dataclass": (
        "import dataclasses as d\n@d.dataclass(slots=True)\nclass A:\n"
        " x: list = d.field(default_factory=list)\n"
        " def __call__(s): return sum(s.x + A().x)\nf = A()",
        "f.x.append(7)",
    ),
    "enum and named tuple": (
        "import enum, typing\nclass E(enum.Enum):\n A = 0\n B = 7\n"
        "class P(typing.NamedTuple):\n e: E\nX = P(E.A)\nf = lambda: P(*X).e.value",
        "X = P(E.B)",
    ),
    "dispatch": (
        "import functools\nX = 0\n@functools.singledispatch\ndef g(x): return X\nf = lambda: g(1)",
        "X = 7",
    ),
    "stale cache": (
        "import functools\nX = 0\n@functools.cache\ndef g(): return X\nf = lambda: g()",
        "g.cache_clear(); X = 7; g(); X = 0",
    ),
    "stale typed cache": (
        "import functools\nX = 0\n@functools.lru_cache(8, True)\ndef g(a, b): return X\n"
        "f = lambda: g(1, b=2)",
        "g.cache_clear(); X = 7; f(); X = 0",
    ),
}


@pytest.mark.parametrize(("source", "change"), CHANGES.values(), ids=CHANGES)
def test_a_change_is_carried_and_alters_the_digest(define, tmp_path, source, change):
    module = define(source)
    before = take(module.f)
    exec(change, vars(module))
    after = take(module.f)
    forget(tmp_path)
    assert not after.obstacle and before.digest != after.digest
    assert (restore(before.payload)(), restore(after.payload)()) == (0, 7)
    with unloaded(code := find_code("subject.py:f", tmp_path)):
        assert take(load(code)).digest == before.digest


@pytest.mark.parametrize(
    ("call", "owner", "name", "value"),
    [
        ("statistics.median([0, 0, 21])", statistics, "median", lambda x: 7),
        ("statistics.median([0, 0, 21])", statistics, "median", statistics.mean),
        ("np.median([0, 0, 21])", np, "median", np.mean),
        ("np.median([0])", np, "median", lambda x, usual=np.median: usual(x) + 7),
        ("np.linalg.norm([0])", np.linalg, "norm", lambda x: 7),
        ("statistics.median([0, 0, 21])", statistics, "sorted", lambda x: [7]),
        ("statistics.NormalDist().cdf(-99)", statistics.NormalDist, "cdf", lambda *x: 7),
        ("np.euler_gamma // 1", np, "euler_gamma", 7),
    ],
)
def test_a_patch_of_a_library_is_carried_and_taken_back(define, call, owner, name, value):
    function = define(f"import statistics, numpy as np\nf = lambda: {call}").f
    with mock.patch.object(owner, name, value, create=True):
        snapshot = take(function)
    assert snapshot.mark != take(function).mark
    assert restore(snapshot.payload)() == 7
    patches.undo()
    assert restore(take(function).payload)() == 0 and not patches.patched_packages()


def test_a_package_with_compiled_parts_keeps_its_settings(define, tmp_path, monkeypatch):
    compiled = ModuleType("bought.fast")
    compiled.__file__ = f"fast{EXTENSION_SUFFIXES[0]}"
    monkeypatch.setitem(sys.modules, "bought.fast", compiled)
    module = define("from bought import level\nimport bought\nf = lambda: level()")
    module.bought.LEVEL = {"mode": "mean"}
    snapshot = take(module.f)
    forget(tmp_path)
    assert restore(snapshot.payload)() == {"mode": "mean"}


def test_a_stand_in_for_a_whole_module_is_carried(define):
    function = define("def f():\n import dials\n return dials.LEVEL").f
    with mock.patch.dict(sys.modules, dials=SimpleNamespace(LEVEL=7)):
        snapshot = take(function)
    assert restore(snapshot.payload)() == 7


def test_a_changed_precision_keeps_it_in_this_process(define):
    function = define("from decimal import Decimal\nf = lambda: Decimal(1) / 3").f
    with decimal.localcontext(prec=2):
        assert capture_code(function).live
    assert not capture_code(function).live


def test_only_the_variables_that_it_names_are_stored(define, monkeypatch):
    function = define("import os\nf = lambda: os.environ.get('DIAL_LEVEL')").f
    monkeypatch.setenv("DIAL_LEVEL", "7")
    monkeypatch.setenv("OTHER", "private text")
    snapshot = take(function)
    monkeypatch.delenv("DIAL_LEVEL")
    assert b"private text" not in snapshot.payload and snapshot.mark != take(function).mark
    assert restore(snapshot.payload)() == "7"


def test_what_it_never_touches_stays_behind(define):
    function = define(
        "import pytest, dials\nreal = bytes(10**6)\nlog = open(__file__ + '.log', 'w')\n"
        "log.close()\nf = lambda: dials.LEVEL.real"
    ).f
    snapshot = take(function)
    assert not snapshot.obstacle and len(snapshot.payload) < 5000


@pytest.mark.parametrize(
    ("source", "reason"),
    [
        ("import dials\nf = lambda: dials.LOCK.locked()", "lock"),
        ("from unittest.mock import Mock\ng = Mock()\nf = lambda: g()", "mock"),
        ("import sys\nf = lambda: sys.modules['dials'].LEVEL", "by name"),
    ],
)
def test_what_cannot_be_carried_runs_here(define, source, reason):
    code = capture_code(define(source).f)
    assert code.live and reason in code.obstacle


def test_a_stale_cache_that_cannot_be_carried_is_refused(define):
    module = define(
        "import functools, dials\ng = functools.cache(dials.level)\nf = lambda: (g(), dials.LOCK)"
    )
    module.f()
    assert capture_code(module.f).live
    module.dials.LEVEL = 7
    with pytest.raises(BadInput, match="cache_clear"):
        capture_code(module.f)


def test_an_error_in_a_copy_names_its_line(define):
    with pytest.raises(ZeroDivisionError) as raised:
        load(capture_code(define("def f():\n    return 1 / 0\n").f))()
    assert "subject.py, line 2, in f: return 1 / 0" in located(raised.value)


def test_a_file_without_chance_or_clocks_is_loaded_once():
    text = "import numpy as np, random\nA = np.ones(3)\ndef f(x): return random.choice(x)"
    assert not Signs([("a.py", text)]).may_vary()
    assert Signs([("a.py", f"{text}\nB = f(A)")]).may_vary()
