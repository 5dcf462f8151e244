"""The codes of findings that a package's source can report, read from its syntax."""

import ast
import re

_CODE = re.compile(r"[a-z][a-z0-9]*(-[a-z0-9]+)+")
_FIRST_ARGUMENT = ("Finding", "NoResult", "Loss")


def _texts(node):
    return {n.value for n in ast.walk(node) if isinstance(getattr(n, "value", None), str)}


def codes_in(package):
    codes = set()
    for file in package.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            name = getattr(getattr(node, "func", None), "id", "")
            if name in _FIRST_ARGUMENT and node.args:
                codes |= {text for text in _texts(node.args[0]) if " " not in text}
            elif name == "Bounds" and len(node.args) > 3:
                codes |= _texts(node.args[3])
            elif isinstance(node, ast.Assign) and re.match(
                r"\(?code\b", ast.unparse(node.targets[0])
            ):
                codes |= set(filter(_CODE.fullmatch, _texts(node.value)))
    return codes
