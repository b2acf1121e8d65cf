"""The options of one job. The command line, Python and campaign files all come through here."""

import numbers
import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from misreport.attacks.team import TEAM
from misreport.errors import BadInput, unknown, usual
from misreport.judge.gains import parse_min_gain
from misreport.judge.problem import MOST_AGENTS, Problem, parse_profile, parse_sizes, profile_text
from misreport.mechanisms import parameters
from misreport.mechanisms.subject import Subject
from misreport.model.files import parse_number, read_profile
from misreport.model.files.locations import read_agents
from misreport.model.files.table import Row, Table
from misreport.model.numerals import in_full
from misreport.model.profiles import Profile
from misreport.model.properties import Property
from misreport.model.spaces import Space, parse_space
from misreport.results.shell import quoted

SETTING = ("mechanism", "k", "cost", "design_cost", "space", "param")
PROFILE = ("profile", "column", "counts", "skip_missing")
EFFORT = ("budget", "seconds", "seed", "call_seconds")
LARGEST_LOCATION = 1e100
FOLLOWS_N = "n-1"
"""In a comparison, the k that is one less than each n."""
NOBODY = Profile((), ())
"""Stands for a true profile that was not given."""


def _spelled(value: Any) -> Any:
    """The number that a text such as "2.5" spells. Anything else is left as it is."""
    with suppress(ValueError):
        if isinstance(value, str):
            return int(value) if value.strip().isdecimal() else float(value)
    return value


def _attackers(given: Any) -> list[Any]:
    return [
        usual(x.strip(), (*TEAM, "default")) if isinstance(x, str) and ":" not in x else x
        for x in listed(given)
    ]


def whole(value: Any) -> Any:
    """Takes 2e5, "2e5" and NumPy's integers, and leaves True and 2.5 to be refused."""
    value = _spelled(value)
    is_whole = isinstance(value, numbers.Real) and not isinstance(value, bool) and value % 1 == 0
    return int(value) if is_whole else value


_Name = Annotated[str, AfterValidator(str.lower)]
_Count = Annotated[int, Field(strict=True, ge=1, le=10**18), BeforeValidator(whole)]
_Seed = Annotated[int, Field(strict=True, ge=0), BeforeValidator(whole)]
_Seconds = Annotated[
    float, Field(strict=True, gt=0, le=10**8, allow_inf_nan=False), BeforeValidator(_spelled)
]


class Options(BaseModel):
    model_config = ConfigDict(frozen=True)

    mechanism: Any
    k: Annotated[_Count, Field(le=10**6)] | None = None
    cost: Any = "linear"
    design_cost: Any = None
    space: str = "line"
    param: Any = None
    n: Any = None
    property: _Name | None = None
    coalition: _Count | None = None
    min_gain: Any = 0
    at: Any = None
    profile: Any = None
    column: str | int | None = None
    counts: Any = None
    skip_missing: bool = False
    budget: _Count | None = None
    seconds: _Seconds | None = None
    seed: _Seed = 0
    call_seconds: _Seconds | None = None
    attack: Annotated[Any, AfterValidator(_attackers)] = None
    studies: bool = False
    smtlib: str | Path | None = None
    objective: _Name = "social"
    bound: Any = None
    reaches: Any = None
    claim: _Name | None = None
    distribution: _Name | None = None
    samples: Annotated[_Count, Field(le=10**5)] | None = None
    expect: str | None = None
    name: str | None = None

    @classmethod
    def check(cls, given: Mapping[str, Any], keys: Iterable[str]) -> "Options":
        """None stands for an option that was not given."""
        allowed = list(keys)
        for key in given:
            if key not in allowed:
                raise unknown("option", key, allowed)
        if given.get("mechanism") is None:
            raise BadInput("Name a mechanism. `misreport list` shows the built-in ones.")
        for key in ("bound", "reaches"):
            if given.get(key) is not None:
                _require_ratio(key, given[key])
        try:
            return cls(**{key: value for key, value in given.items() if value is not None})
        except ValidationError as error:
            first = error.errors()[0]
            demand = first["msg"].replace("Input should be", "must be")
            demand = demand.replace("greater than or equal to", "at least").replace("a valid", "a")
            demand = demand.replace("less than or equal to", "at most").replace("a int", "an int")
            raise BadInput(f"{first['loc'][0]} {demand}, but got {first['input']!r}.") from None

    def subject(self, folder: Path) -> Subject:
        return Subject.of(
            self.mechanism,
            k=self.k,
            cost=self.cost,
            design_cost=self.design_cost,
            space=self.space,
            params=parameters_of(self.param),
            folder=folder,
        )

    def locations(self, folder: Path) -> tuple[Profile, tuple[str, ...]]:
        """The true profile if one was given, and how its file was understood."""
        if self.at is not None and self.profile is not None:
            raise BadInput("Give the true locations once: either --at or --profile.")
        space = parse_space(self.space)
        if isinstance(self.profile, str | os.PathLike):
            if not isinstance(self.counts, str | numbers.Integral | None):
                raise BadInput("With a --profile file, --counts names one of its columns.")
            path = folder / Path(str(self.profile).replace("\\", "/")).expanduser()
            file = read_profile(path, self.column, self.counts, self.skip_missing)
            return Profile(placed(file.locations, space, "--profile"), file.counts), file.notes
        if self.column is not None:
            raise BadInput("--column chooses a column of the --profile file, but none was given.")
        if isinstance(self.profile, Mapping) or not isinstance(self.profile, Iterable | None):
            raise BadInput(f"profile must name a file or list locations, but got {self.profile!r}.")
        given, option = (self.at, "--at") if self.profile is None else (self.profile, "--profile")
        if given is None and self.counts is not None:
            raise BadInput("--counts goes with --at or --profile, but neither was given.")
        if given is None:
            return NOBODY, ()
        if self.counts is None and not self.skip_missing:
            return Profile.of(placed(given, space, option)), ()
        columns = [items_of(each) for each in (given, self.counts) if each is not None]
        if not 0 < len(columns[0]) == len(columns[-1]):
            raise BadInput(f"Give {option} some locations, and --counts one number for each.")
        rows = [Row(i, [str(x).strip() for x in row]) for i, row in enumerate(zip(*columns), 1)]
        table = Table(rows, [option, "--counts"], "item")
        found, counts, notes = read_agents(table, 0, len(columns) - 1 or None, self.skip_missing)
        left_out = tuple(note for note in notes if note.startswith("Left out"))
        return Profile(placed(found, space, option), tuple(counts)), left_out

    def problem(self, subject: Subject, truth: Profile) -> Problem:
        n, sizes = truth.n, None if self.n is None else parse_sizes(self.n)
        if n > MOST_AGENTS:
            raise BadInput(f"The counts add up to more than the limit of {MOST_AGENTS:,} agents.")
        if n and sizes and n not in sizes:
            raise BadInput(f"The profile has {n} agents, but n = {self.n}. Leave out n.")
        return Problem(
            subject,
            None if self.property is None else Property.parse(self.property),
            range(n, n + 1) if n else sizes,
            self.coalition,
            profile_text(truth),
            bool(n),
            parse_min_gain(self.min_gain),
        )

    def command(self, verb: str, problem: Problem, keys: Iterable[str], folder: Path) -> str:
        """The command line that asks the same, from the present folder."""

        def rebased(spec: Any) -> str:
            text = spec if isinstance(spec, str) else getattr(spec, "__name__", str(spec))
            return (folder / text).as_posix() if ".py:" in text else text

        subject, is_file = problem.subject, isinstance(self.profile, str | os.PathLike)
        typed = NOBODY if is_file else parse_profile(problem.truth)
        values = {key: getattr(self, key) for key in keys if key not in ("mechanism", "claim")} | {
            "cost": rebased(subject.cost),
            "design_cost": subject.design_cost != subject.cost and rebased(subject.design_cost),
            "param": [f"{key}={parameters.shown(text)}" for key, text in subject.params],
            "n": None if problem.truth else problem.to_json()["n"],
            "at": ",".join(map(in_full, typed)),
            "counts": self.counts
            if is_file
            else typed.n > len(typed.counts) and ",".join(map(str, typed.counts)),
            "space": subject.space,
            "profile": is_file and (folder / self.profile).as_posix(),
            "attack": [rebased(spec) for spec in listed(self.attack)],
            "studies": None,
            "min_gain": problem.min_gain and in_full(problem.min_gain),
            "property": "property" in keys and problem.property,
        }
        words = ["misreport", verb, rebased(subject.mechanism)]
        for key, value in values.items():
            if value and (key == "objective" or value != Options.model_fields[key].default):
                for each in value if isinstance(value, list) else [value]:
                    words += [f"--{key.replace('_', '-')}"]
                    words += [] if each is True else [str(each).removesuffix(".0")]
        return " ".join(map(quoted, words))


def listed(given: Any) -> list[Any]:
    """One value, several, or several in one text between commas."""
    items = given if isinstance(given, list | tuple) else [] if given is None else [given]
    split: Callable[[Any], list[Any]] = lambda x: x.split(",") if isinstance(x, str) else [x]  # noqa: E731
    return [part for item in items for part in split(item)]


def number(value: Any) -> Fraction:
    """A float is read as it is written: 0.1 is a tenth."""
    return value if isinstance(value, Fraction) else parse_number(str(value))


def _require_ratio(key: str, value: Any) -> None:
    """Every mechanism would exceed a bound of 0 or less."""
    with suppress(BadInput):
        if number(value) > 0:
            return
    raise BadInput(f'{key} must be a number above 0, such as 2 or "5/3", but got {value!r}.')


def items_of(given: Any) -> list[Any]:
    items = given.strip("[]() ").split(",") if isinstance(given, str) else given
    return list(items) if isinstance(items, Iterable) else [items]


def placed(given: Any, space: Space, option: str) -> tuple[Fraction, ...]:
    """Locations from text such as "0,1,5/2" or from numbers, each checked against the space."""
    try:
        found = [number(item) for item in items_of(given)]
    except BadInput as error:
        raise BadInput(f"Cannot read {option}: {error}") from None
    if not found:
        raise BadInput(f"{option} has no location in it.")
    for agent, at in enumerate(found):
        if abs(at) > LARGEST_LOCATION:
            raise BadInput(f"In {option}, agent {agent} is beyond the limit of 1e100.")
        if at not in space and not (space.circular and at == space.hi):
            raise BadInput(
                f"In {option}, agent {agent} is at {in_full(at)}, outside the space {space}."
            )
    return tuple(map(space.wrap, found))


def parameters_of(given: Any) -> dict[str, Any]:
    if isinstance(given, Mapping):
        return dict(given)
    params = {}
    for item in given if isinstance(given, list | tuple) else [] if given is None else [given]:
        name, equals, text = str(item).partition("=")
        if not equals or not name.strip().isidentifier():
            raise BadInput(f"Cannot read the parameter {item!r}: write name=value.")
        params[name.strip()] = parameters.from_text(text.strip())
    return params
