"""A YAML 1.2 file as plain values, and the line that each key is on."""

import io
import json
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode

from evo.config.errors import Key, StudyError, shown
from evo.config.files.text import LABEL_KEYS, TEXT_KEYS
from evo.limits import MAX_STUDY_VALUES

_TAG = "tag:yaml.org,2002:"
_TYPED = {_TAG + name for name in ("null", "bool", "int", "float")}
_DEEPEST = 40
_LONGEST_LAID_OUT = 100_000  # characters
_OF_THE_STUDY = ("results", "title")


def as_yaml(values: Any) -> str:
    """Plain values as a study file. A long one is left as JSON, which is YAML too, and quicker."""
    compact = json.dumps(values, ensure_ascii=False)
    if len(compact) > _LONGEST_LAID_OUT:
        return compact
    yaml, text = YAML(typ="safe", pure=True), io.StringIO()
    yaml.representer.sort_base_mapping_type_on_output = False
    yaml.dump(values, text)
    return text.getvalue()


def _holds(key: str, value: Node, within: str) -> str:
    """What stands under a key: `text`, `cases`, a case's `label`, or "" for any typed value."""
    name, is_scalar = key.strip().lower(), isinstance(value, ScalarNode)
    if within == "cases" and name in LABEL_KEYS:
        return "label"
    if name.partition(".")[0] == "loci" and not is_scalar:  # an allele may be called 01, or no
        return "text"
    if name == "cases" and not isinstance(value, MappingNode):
        return "cases"
    # A sweep or an alternative may itself be called `file`, and then has keys inside it.
    swept = "." in name or not isinstance(value, MappingNode)
    takes_text = name.rpartition(".")[2] in TEXT_KEYS and swept
    return "text" if takes_text or within == "text" or (is_scalar and name in _OF_THE_STUDY) else ""


class Document:
    """Keys stay as typed, and so do values where a key takes text: `1.10` is then no number."""

    def __init__(self, path: Path, text: str) -> None:
        self.path = path
        self._yaml = YAML(typ="safe", pure=True)
        self._built: dict[tuple[int, str], tuple[Any, int]] = {}
        self._count = 0
        try:
            self._root = self._yaml.compose(text)
        except MarkedYAMLError as error:
            raise StudyError(self._syntax_message(error, text)) from None
        except (YAMLError, AssertionError, ValueError) as error:
            raise StudyError(f"{path}: is not valid YAML: {' '.join(str(error).split())}") from None
        except RecursionError:
            raise StudyError(f"{path}: is nested too deeply to be a study") from None
        self.values = None if self._root is None else self._build(self._root, 0, "")

    def _syntax_message(self, error: MarkedYAMLError, text: str) -> str:
        line = (error.problem_mark or error.context_mark).line
        context = f"{error.context}, " if error.context else ""
        if error.context and error.context_mark and error.context_mark.line != line:
            context = f"{error.context} from line {error.context_mark.line + 1}, "
        tabs = "\t" in "".join(text.split("\n")[line : line + 1])
        mend = "use spaces, not tabs" if tabs else "check the indentation, brackets and quotes"
        return f"{self.path}, line {line + 1}: is not valid YAML: {context}{error.problem}; {mend}"

    def _refusal(self, node: Node, message: str) -> StudyError:
        return StudyError(f"{self.path}, line {node.start_mark.line + 1}: {message}")

    def _build(self, node: Node, depth: int, holds: str) -> Any:
        if depth > _DEEPEST:
            raise self._refusal(node, "is nested too deeply, or an alias contains itself")
        if (id(node), holds) in self._built:  # an alias: count what it stands for, but share it
            value, size = self._built[id(node), holds]
            self._count += size
        else:
            before = self._count
            self._count += 1
            value = self._convert(node, depth + 1, holds)
            self._built[id(node), holds] = value, self._count - before
        if self._count > MAX_STUDY_VALUES:
            raise self._refusal(
                node, f"aliases expand to over {MAX_STUDY_VALUES:,} values; use fewer of them"
            )
        return value

    def _convert(self, node: Node, depth: int, holds: str) -> Any:
        tag = str(node.tag)
        if not tag.startswith(_TAG) or "python" in tag:
            raise self._refusal(node, f"the tag {tag} is not supported; remove it, or quote it")
        if isinstance(node, SequenceNode):
            return [self._build(item, depth, holds) for item in node.value]
        if isinstance(node, MappingNode):
            return self._mapping(node, depth, holds)
        unset = ("", "~") if holds == "label" else ("", "~", "null", "Null", "NULL")
        if holds and node.value not in unset:
            return node.value
        try:
            return self._yaml.constructor.construct_object(node) if tag in _TYPED else node.value
        except (ValueError, KeyError, IndexError):
            return node.value

    def _mapping(self, node: MappingNode, depth: int, holds: str) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        lines: dict[str, int] = {}
        for key, item in node.value:
            if not isinstance(key, ScalarNode):
                raise self._refusal(key, "a key must be text; put it in quotes")
            if key.value in lines:
                raise self._refusal(
                    key,
                    f"duplicate key {shown(key.value)}, first given on line {lines[key.value]}; "
                    "remove one of the two",
                )
            lines[key.value] = key.start_mark.line + 1
            merges = str(key.tag) == _TAG + "merge"
            value = self._build(item, depth, holds if merges else _holds(key.value, item, holds))
            if not merges:
                own[key.value] = value
                continue
            sources = value if isinstance(value, list) else [value]
            for source in sources:
                if not isinstance(source, dict):
                    raise self._refusal(key, "`<<` merges only `key: value` pairs")
                merged |= {name: part for name, part in source.items() if name not in merged}
        return merged | own

    def place(self, key: Key) -> str:
        """The file, with the line of this key or of the nearest key above it."""
        node, line = self._root, None
        for part in key:
            if isinstance(node, MappingNode):
                found = [pair for pair in node.value if pair[0].value == str(part)]
            elif isinstance(node, SequenceNode) and isinstance(part, int):
                found = [(item, item) for item in node.value[part : part + 1]]
            else:
                found = []
            if not found:
                break
            line, node = found[0][0].start_mark.line + 1, found[0][1]
        return str(self.path) if line is None else f"{self.path}, line {line}"
