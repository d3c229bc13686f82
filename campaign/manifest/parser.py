"""YAML 1.2 and JSON to plain data, with the line of every key."""

import itertools
import re
import warnings
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode

from campaign.errors import InputError
from campaign.manifest.document import KeyPath
from campaign.manifest.text import tidy
from channels.support.quantities import split_number

MAX_VALUES = 100_000
"""In one file, with aliases expanded."""
MAX_DEPTH = 32

_TEXT_KEYS = {"name", "description", "receiver", "beats", "source", "path", "folder", "extends"}
"""Their values stay as they are typed, even where they look like numbers."""
_LIST_KEYS = {"sweep", "where", "only"}
"""Below these `0,5` could as well be two values."""
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}


def parse(text: str, name: str, at: KeyPath = ()) -> tuple[Any, dict[KeyPath, int]]:
    """The data in `text`, as the value of the key `at`, and the line of each key in it."""
    text = tidy(text, name)
    try:
        with warnings.catch_warnings(action="ignore"):
            root = YAML(typ="safe", pure=True).compose(text)
    except MarkedYAMLError as error:
        raise _syntax_error(error, text, name) from None
    except YAMLError as error:
        raise InputError(f"{name} is not a text file in YAML or JSON: {error}") from None
    except (RecursionError, AssertionError, ValueError):
        raise InputError(f"{name} is nested beyond {MAX_DEPTH} levels, or is not YAML.") from None
    reader = _Reader(name)
    return (None if root is None else reader.read(root, at)), reader.lines


def _syntax_error(error: MarkedYAMLError, text: str, name: str) -> InputError:
    mark = error.problem_mark or error.context_mark
    context = error.context or ""
    if context and error.context_mark and error.context_mark.line != mark.line:
        context += f" that starts in line {error.context_mark.line + 1}"
    line = next(itertools.islice(text.splitlines(), mark.line, None), "").strip()[:100]
    return InputError(
        f"{name}:{mark.line + 1}: this is not valid YAML: "
        f"{', '.join(filter(None, [context, error.problem]))}. Check the indentation and the "
        f"brackets, and put text with special signs in quotes.\n    {line}".rstrip()
    )


class _Reader:
    """Turns YAML nodes into plain data, notes their lines, and refuses what is ambiguous."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.lines: dict[KeyPath, int] = {}
        self.values = 0

    def refuse(self, node: Node, path: KeyPath, message: str) -> InputError:
        key = f"{'.'.join(path[:6])}: " if path else ""
        return InputError(f"{self.name}:{node.start_mark.line + 1}: {key}{message}")

    def read(self, node: Node, path: KeyPath, depth: int = 0) -> Any:
        self.values += 1
        if self.values > MAX_VALUES:
            raise self.refuse(
                node, (), f"aliases expand beyond the limit of {MAX_VALUES:,} values."
            )
        if depth > MAX_DEPTH:
            raise self.refuse(
                node, path, f"nested beyond {MAX_DEPTH} levels, or an alias holds itself."
            )
        tag = str(node.tag)
        if not tag.startswith("tag:yaml.org,2002:") or "python" in tag:
            raise self.refuse(node, path, f"the tag '{tag}' has no meaning in a manifest.")
        if isinstance(node, MappingNode):
            return self._mapping(node, path, depth + 1)
        if isinstance(node, SequenceNode):
            return self._sequence(node, path, depth + 1)
        return self._scalar(node, path)

    def _mapping(self, node: MappingNode, path: KeyPath, depth: int) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key, value in node.value:
            if isinstance(key, ScalarNode) and key.value == "<<" and not key.style:
                sources = value.value if isinstance(value, SequenceNode) else [value]
                if not all(isinstance(source, MappingNode) for source in sources):
                    raise self.refuse(key, path, "'<<' merges a mapping, or a list of mappings.")
                for source in sources:
                    merged = self.read(source, path, depth) | merged
        before = None
        for key, value in node.value:
            if not isinstance(key, ScalarNode):
                raise self.refuse(key, path, "a key must be plain text.")
            if key.value == "<<" and not key.style:
                continue
            name = self._text(key, path)
            if before is not None and _split_by_comma(before, key):
                raise self.refuse(
                    key, path, f"between braces a comma separates: write {before.value}.{name}"
                )
            if name in own:
                first = self.lines[*path, name]
                raise self.refuse(
                    key,
                    (*path, name),
                    f"this key is repeated; it is in line {first} too. Keep one.",
                )
            self.lines[*path, name] = key.start_mark.line + 1
            own[name], before = self.read(value, (*path, name), depth), value
        return merged | own

    def _sequence(self, node: SequenceNode, path: KeyPath, depth: int) -> list[Any]:
        tight = [_split_by_comma(*pair) for pair in itertools.pairwise(node.value)]
        if any(a != b for a, b in itertools.pairwise(tight)):
            raise self.refuse(
                node,
                path,
                "some commas here may be decimal commas. Write decimals with a point, and a space "
                "after each comma between values.",
            )
        for place, item in enumerate(node.value):
            self.lines[*path, str(place)] = item.start_mark.line + 1
        return [self.read(item, (*path, str(at)), depth) for at, item in enumerate(node.value)]

    def _text(self, node: Node, path: KeyPath) -> str:
        try:  # JSON writes a character beyond U+FFFF as two escapes.
            return node.value.encode("utf-16", "surrogatepass").decode("utf-16")
        except UnicodeError:
            raise self.refuse(node, path, "this holds half of an escaped character.") from None

    def _scalar(self, node: Any, path: KeyPath) -> Any:
        text = self._text(node, path)
        if node.style:
            return text
        key = next((key for key in reversed(path) if not key.isdigit()), "")
        if text.lower() in _WORDS:
            return _WORDS[text.lower()]
        if key in _TEXT_KEYS or ("," in text and _LIST_KEYS.intersection(path)):
            return text
        try:
            number = read_number(text)
        except ValueError as error:
            raise self.refuse(node, path, str(error)) from None
        return text if number is None else number


def read_number(text: str) -> int | float | None:
    """The number that is all of `text`, if there is one. `1e3` and `1_000` are integers."""
    if len(text) > 100:
        return None
    parts = split_number(re.sub(r"(?<=\d)_(?=\d)", "", text))
    if parts is None or parts[1]:
        return None
    number = parts[0]
    if abs(number) > 1e300:
        raise ValueError(f"'{text}' is too large")
    return int(number) if number.denominator == 1 else float(number)


def _split_by_comma(first: Node, second: Node) -> bool:
    """Whether two neighbours read as one number with a decimal comma: `2,5`."""
    return (
        isinstance(first, ScalarNode)
        and isinstance(second, ScalarNode)
        and not (first.style or second.style)
        and second.start_mark.index - first.end_mark.index == 1
        and first.value[-1:].isdigit()
        and second.value[:1].isdigit()
    )
