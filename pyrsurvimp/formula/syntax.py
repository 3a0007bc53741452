"""A formula's text as a tree. R parses it, and nothing is evaluated."""

import functools
import re
from dataclasses import dataclass
from typing import Any

from .. import bridge
from ..support import limits
from ..support.errors import InputError


@dataclass(frozen=True)
class Name:
    text: str


@dataclass(frozen=True)
class Constant:
    value: str | float | bool


@dataclass(frozen=True)
class Apply:
    """A function or an operator. `keywords` has each argument's name, or ""."""

    function: str
    arguments: tuple["Node", ...]
    keywords: tuple[str, ...]


Node = Name | Constant | Apply


@functools.lru_cache(maxsize=256)
def parse(text: str) -> Node:
    if len(text) > limits.FORMULA_LENGTH:
        raise InputError(
            f"The formula is longer than the limit of {limits.FORMULA_LENGTH:,} characters."
        )
    # Whether R can parse a letter such as é depends on its locale, so R sees only ASCII.
    one_line = re.sub(r"[\r\n\t]", " ", text)
    spelled = re.sub(r"[^ -~]|Uq", lambda found: _spell(found[0]), one_line)
    try:
        tree = bridge.call("formula_tree", text=spelled, max_depth=limits.FORMULA_DEPTH).value
    except InputError as error:
        raise InputError(f"The formula {text[:200]!r} can't be read: {error}") from None
    return _node(tree)


def functions_in(node: Node) -> set[str]:
    if not isinstance(node, Apply):
        return set()
    return {node.function}.union(*map(functions_in, node.arguments))


def _spell(characters: str) -> str:
    return "".join(f"Uq{ord(character):06x}" for character in characters)


def _unspell(text: str) -> str:
    return re.sub(r"Uq([0-9a-f]{6})", lambda found: chr(int(found[1], 16)), text)


def _node(tree: dict[str, Any]) -> Node:
    if "name" in tree:
        return Name(_unspell(tree["name"][0]))
    if "constant" in tree:
        [value] = tree["constant"]
        return Constant(_unspell(value) if isinstance(value, str) else value.item())
    return Apply(
        _unspell(tree["call"][0]),
        tuple(map(_node, tree["arguments"])),
        tuple(map(_unspell, tree["keywords"])),
    )


def split_formula(text: str) -> tuple[Node, Node]:
    """The outcome and the terms."""
    tree = parse(text)
    example = '"Surv(time, status) ~ age + log(bili)"'
    if not (isinstance(tree, Apply) and tree.function == "~" and len(tree.arguments) == 2):
        raise InputError(f"The formula must have an outcome, ~ and terms, as in {example}.")
    return tree.arguments[0], tree.arguments[1]
