"""All the code and values that a proof under a declared model rests on."""

import hashlib
import io
import pickle
from fractions import Fraction
from functools import _lru_cache_wrapper
from typing import Any

from misreport.declared.declaration import Declaration
from misreport.declared.members import Member
from misreport.mechanisms.adapter.built_in import BuiltInModelled
from misreport.mechanisms.adapter.modelled import ModelledMechanism
from misreport.mechanisms.base import Mechanism
from misreport.proof.symbolic.runs import Obstacle
from misreport.spaces.product.choices import Choices
from misreport.spaces.product.formulas import leaves_of
from misreport.usercode.calling.failures import definition


def rule_of(mechanism: Mechanism) -> Mechanism:
    """The mechanism whose code is run, without the wrapping that a model gives a built-in."""
    return mechanism.inner if isinstance(mechanism, BuiltInModelled) else mechanism


def members_of(declared: Declaration) -> list[Member]:
    """The functions that say what a violation is."""
    each = (declared.pays, declared.may_report, declared.valid, declared.feasible)
    return [member for member in each if member]


def handed(mechanism: ModelledMechanism, *members: Member | None) -> list[Any]:
    """What a rule and these functions get as arguments, and could call or write on."""
    declared, settings = mechanism.declaration, mechanism.game.preferences.settings
    spaces, choices = [declared.space], []
    somewhere = declared.located.along(Fraction(0))
    for leaf in leaves_of(declared.located):
        if type(leaf.space) is not Choices:
            spaces.append(leaf.space)
            continue
        for label in leaf.space.labels:
            at = leaf.replaced(somewhere, label)
            (agent,), data = declared.agents([at], exact=True), declared.data(at, exact=True)
            choices.append(leaf.of((agent, tuple(data.values())) if data else agent))
    named = {name for member in members if member for name in member.names}
    setting = [
        each[name]
        for each in settings.values()
        for name in ("sites", "distance_cost")
        if name in named
    ]
    return [*spaces, *setting, tuple(choices)]


def clear_caches(declared: Declaration) -> None:
    """As for a rule, no call may see what an earlier one has left in a cache."""
    for value in declared.values:
        if type(value) is _lru_cache_wrapper:
            value.cache_clear()


def blamed(member: Member, obstacle: Obstacle | str) -> Obstacle:
    """An obstacle of the form "it does this", with the model's function named in it."""
    text = str(obstacle)
    text = member.title + (text.removeprefix("it") if text.startswith("it ") else f": {text}")
    where = "" if ", line " in text else definition(member.function)
    return Obstacle(f"{text} ({where})" if where else text)


class _Pickler(pickle.Pickler):
    def persistent_id(self, value: Any) -> str | None:
        # A class that is defined in a function cannot be pickled, and need only be told apart.
        if issubclass(type(value), type):
            return f"{value.__module__}.{value.__qualname__} {getattr(value, '_fields', '')}"
        return None


def fingerprint(outcome: Any) -> str | None:
    """Equal only for values that no cost can tell apart. None if it holds a closure or the like.

    Equality would not do: it overlooks the order of a dict, and the class of a named tuple.
    """
    pickler = _Pickler(written := io.BytesIO())
    pickler.fast = True  # Without a memo, it does not matter which equal parts are one object.
    try:
        pickler.dump(outcome)
    except Exception:
        return None
    return hashlib.blake2b(written.getvalue(), digest_size=12).hexdigest()
