"""What the runner needs of a job."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterator
from typing import Any, TypeAlias, TypeVar

from misreport.errors import BadInput
from misreport.execution.tasks import Result, Task
from misreport.results.storage.run_folder import RunFolder
from misreport.results.verdict import Verdict
from misreport.usercode.calling.failures import Failure

_Value = TypeVar("_Value")
Steps: TypeAlias = Generator[Iterator[Task], Result | None, _Value]
"""`result = yield stream` gives the result of the stream's next task, or None at its end."""


class Runnable(ABC):
    key = ""
    """Its name in the journal, known before its first named task."""
    limit: float
    """The seconds that its tasks may take in all."""
    has_call_limit: bool
    """Whether the user chose the limit on one call. Otherwise it follows a measurement."""
    evaluations = 0
    # The runner keeps these up to date.
    seconds = 0.0
    folder: RunFolder | None = None
    announce: Callable[[Verdict], None]
    """Tells the user of a violation as soon as it is found."""
    in_campaign = False

    @abstractmethod
    def steps(self) -> Steps[Any]: ...

    @abstractmethod
    def progress(self) -> float: ...

    @abstractmethod
    def refused(self, error: BadInput) -> Any:
        """Its outcome, if bad input ends it while other jobs go on."""

    @abstractmethod
    def failed(self, failure: Failure) -> Any:
        """Its outcome, if a fault of misreport's own ends it while other jobs go on."""
