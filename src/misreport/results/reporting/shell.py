"""Writing a command so that it can be pasted into this platform's shell."""

import re
import shlex
import sys


def quoted(word: object) -> str:
    """One word of a command. On Windows it suits PowerShell and, where both can be served, cmd."""
    text = str(word)
    if sys.platform != "win32":
        return shlex.quote(text)
    if re.fullmatch(r"[\w+=:./\\-]+", text):
        return text
    if re.search(r'[$`"%\u201c-\u201e]', text):
        # One shell or the other would act on these between double quotes.
        return "'" + re.sub(r"['\u2018-\u201b]", r"\g<0>\g<0>", text) + "'"
    # A backslash just before the closing quote would escape it.
    return '"' + re.sub(r"\\+\Z", r"\g<0>\g<0>", text) + '"'
