"""The flag that stands for each of the library's keywords."""

import re
import shlex


def flag(name: str, value: object = None) -> str:
    """With a ``value``, as it is typed into a shell. A switch that is on needs none."""
    spelt = "-k" if name == "k" else "--" + name.rstrip("_").replace("_", "-")
    if value is None or value is True:
        return spelt
    if isinstance(value, dict):
        return " ".join(flag(name, f"{key}={item}") for key, item in value.items())
    return f"{spelt} {_quoted(str(value))}"


def _quoted(word: str) -> str:
    if re.fullmatch(r"[\w@%+=:,./-]+", word):
        return word
    if re.search(r'["$`!\\]', word):
        return shlex.quote(word)
    return f'"{word}"'  # which Windows takes too
