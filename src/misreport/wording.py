"""Messages name options by their flags. This respells them for Python and for campaign files."""

import re

from misreport import faults

# What is quoted, a shell command, and a user's own exception or line of code stay as they are.
_KEPT = (
    r"""(?<!\w)(?:'(?:\\.|[^'\\\n])*'|"[^"\n]*"|`[^`\n]*`)"""
    r"|(?:it raised|it called|Cannot load|Error:|, line \d+, in|pip install) .*"
    r"|misreport (?:audit|prove|ratio|compare|evaluate|run|replay|report) .*"
)
_FLAG = r"(?<![^\s(])--([a-z]+(?:-[a-z]+)*)(?![\w/-]|[.:]\w)"
_VALUE = r"(?: (?:([A-Z]+\b|\d+(?:\.\d+)?(?![\w,/]))|(linear\b|\w+[=:,]\S*\w)))?"
_PARTS = re.compile(f"{_KEPT}|{_FLAG}{_VALUE}")


def respelled(message: str, *, as_keys: bool = False) -> str:
    """`--call-seconds 5` becomes `call_seconds=5`, or `call_seconds = 5` as a campaign's key."""

    def spell(match: re.Match[str]) -> str:
        flag, bare, text = match.groups("")
        if flag in ("", "json"):
            return "to_json()" if flag and not as_keys else match[0]
        name, value = flag.replace("-", "_"), f'"{text}"' if text else bare
        if as_keys:
            return f"`{name} = {value}`" if value else f"`{name}`"
        return f"{name}={value}"

    return _PARTS.sub(spell, message)


def for_reader(message: str) -> str:
    """What a command prints or a verb stores keeps its flags. Any other reader is in Python."""
    return message if faults.current_call.get(None) else respelled(message)
