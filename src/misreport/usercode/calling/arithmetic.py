"""The processor's own account of rounding, and control over it.

IEEE arithmetic raises a flag whenever an operation rounds, and can be told to round up or down.
Both reach through Python into NumPy and compiled code, which no wrapper around numbers can.
"""

import _thread
import ctypes
import math
import random
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from enum import Enum, auto
from traceback import walk_stack
from typing import Any, NamedTuple

from misreport.usercode.heartbeat import Heartbeat
from misreport.usercode.snapshots.ownership import is_library, is_start_up

_TICK = 0.02
"""The seconds of processor time between two looks at a call's limit."""


class Direction(Enum):
    NEAREST = auto()
    DOWN = auto()
    UP = auto()
    SHUFFLED = auto()
    """Up or down at random for each operation, so that two errors cannot keep cancelling."""


class _Codes(NamedTuple):
    inexact: int
    underflow: int
    down: int
    up: int


# C leaves these to the platform: x86, ARM and Windows. Each is tried out before it is believed.
_KNOWN = (
    _Codes(0x20, 0x10, 0x400, 0x800),
    _Codes(0x10, 0x08, 0x800000, 0x400000),
    _Codes(0x01, 0x02, 0x100, 0x200),
)


def _works(c: Any, codes: _Codes, one: float = 1.0) -> bool:
    thirds = []
    for mode in (codes.down, codes.up):
        c.feclearexcept(codes.inexact)
        quiet = one + one > one and not c.fetestexcept(codes.inexact)
        c.fesetround(mode)
        thirds.append(one / 3)
        c.fesetround(0)
    return quiet and bool(c.fetestexcept(codes.inexact)) and thirds[0] < thirds[1]


def _find() -> tuple[Any, _Codes | None]:
    for name in ("ucrtbase",) if sys.platform == "win32" else (None, "libm.so.6"):
        with suppress(OSError, AttributeError):
            library = ctypes.PyDLL(name)
            for codes in _KNOWN:
                if _works(library, codes):
                    return library, codes
    return None, None


_C, _CODES = _find()
AVAILABLE = _CODES is not None
_coins = random.Random(0)


@dataclass
class Flags:
    """Where the processor cannot be asked, everything counts as rounded."""

    rounded: bool = True
    underflowed: bool = False


@contextmanager
def rounding(direction: Direction = Direction.NEAREST) -> Iterator[Flags]:
    """Round this way inside the block. The flags are filled in when it ends."""
    flags = Flags()
    if _CODES is None:
        yield flags
        return
    modes, tracer = (_CODES.down, _CODES.up), sys.gettrace()

    def toss(frame: Any, event: str, _: Any) -> Any:
        if event == "call":
            own = not is_library(frame.f_code.co_filename)
            # Python 3.13 sends opcodes only to a frame that already has its tracer.
            frame.f_trace, frame.f_trace_opcodes = toss if own else None, own
        _C.fesetround(modes[_coins.getrandbits(1)])
        return toss if frame.f_trace_opcodes else None

    try:
        if direction is Direction.SHUFFLED:
            # Python 3.12 sends opcodes only if some frame asked for them before tracing began.
            sys._getframe().f_trace_opcodes = True
            sys.settrace(toss)
        elif direction is not Direction.NEAREST:
            _C.fesetround(modes[direction is Direction.UP])
        _C.feclearexcept(_CODES.inexact | _CODES.underflow)
        yield flags
        flags.rounded = bool(_C.fetestexcept(_CODES.inexact))
        flags.underflowed = bool(_C.fetestexcept(_CODES.underflow))
    finally:
        if direction is Direction.SHUFFLED:
            sys.settrace(tracer)
        _C.fesetround(0)


def restart_shuffling() -> None:
    _coins.seed(0)


class TooLong(BaseException):
    """Not an Exception, so that the user's own handlers let it pass."""


def _start_ups(frame: Any) -> int:
    return sum(is_start_up(each.f_code.co_filename) for each, _ in walk_stack(frame))


def _start_ticking(tick: Callable[[int, Any], None], undo: ExitStack) -> None:
    """Have the main thread call `tick` whenever the process has worked for a while."""
    if hasattr(signal, "SIGVTALRM") and hasattr(signal, "setitimer"):
        undo.callback(signal.signal, signal.SIGVTALRM, signal.signal(signal.SIGVTALRM, tick))
        outer = signal.setitimer(signal.ITIMER_VIRTUAL, _TICK, _TICK)
        undo.callback(signal.setitimer, signal.ITIMER_VIRTUAL, *outer)
        return

    def keep_time(last: float) -> None:
        while not over.wait(_TICK):
            if (now := time.process_time()) > last + _TICK:
                last = now
                _thread.interrupt_main(signal.SIGTERM)

    # Windows has no such timer, and never sends SIGTERM, so a thread may feign that signal.
    undo.callback(signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, tick))
    over, clock = threading.Event(), threading.Thread(target=keep_time, args=[time.process_time()])
    clock.start()
    undo.callback(clock.join)
    undo.callback(over.set)


@contextmanager
def cpu_limit(seconds: float) -> Iterator[None]:
    """For a call in arithmetic that its author did not plan for, which is no hang of theirs.

    A loop that runs until floats stop changing never ends on fractions, or when rounding up.
    """
    if threading.current_thread() != threading.main_thread():
        yield
        return

    outer, left, last = _start_ups(sys._getframe()), seconds, time.process_time()

    def tick(_: int, frame: Any) -> None:
        nonlocal left, last
        before, last = last, time.process_time()
        # Importing or compiling is not the call's own work, and stays broken if it is cut off.
        if _start_ups(frame) > outer:
            return
        left -= last - before
        if left > 0:
            # On a busy machine the limit for a hang could otherwise run out first.
            if Heartbeat.current:
                Heartbeat.current.beat()
        # Raising while the block is being left would leave the timer running.
        elif frame.f_code.co_filename not in (__file__, contextmanager.__code__.co_filename):
            raise TooLong

    with ExitStack() as undo:
        _start_ticking(tick, undo)
        try:
            yield
        finally:
            left = math.inf
