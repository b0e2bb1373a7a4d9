"""Imports point down the table of docs/architecture.md."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
TABLE = re.findall(r"^\| (`_.*?) \|", (ROOT / "docs" / "architecture.md").read_text("utf-8"), re.M)
LAYERS = [name for cell in TABLE for name in re.findall(r"`(_\w+)`", cell)]  # from the top
ABOVE_ALL = {"__init__", "__main__", "_api", "_legacy"}
IN_THE_PACKAGE_ITSELF = {"__version__", "_restore"}  # these load nothing
WITHIN = {  # folders and files of one layer, from the top
    "_problem": ["problem", "transforms", "trees", "model", "structure", "points", "core",
                 "linear_forms", "reading", "evaluation", "expressions"],
}  # fmt: skip


def imported(path, package):
    """Each module or name of mpbern that a file imports, as its parts below the package."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = path.relative_to(package.parent).parts[: -node.level] if node.level else ()
            module = ".".join([*base, *filter(None, [node.module])])
            names = [f"{module}.{alias.name}" for alias in node.names]
        else:
            continue
        yield from (name.split(".")[1:] for name in names if name.split(".")[0] == "mpbern")


def is_allowed(own, target):
    if not target or target[0] not in LAYERS:  # the public names load every layer
        return own[0] == LAYERS[0] or bool(IN_THE_PACKAGE_ITSELF & set(target[:1]))
    if target[0] == own[0]:
        order = WITHIN.get(own[0])
        return not order or order.index(own[1]) <= order.index(target[1])
    if own[0] == "_proof" and target[0] in ("_solvers", "_collocation", "_dual_bernstein"):
        return target == ["_solvers", "solve"]
    return LAYERS.index(own[0]) < LAYERS.index(target[0])


def violations(package):
    for path in sorted(package.rglob("*.py")):
        own = path.relative_to(package).with_suffix("").parts
        if own[0] in ABOVE_ALL:
            continue
        if own[0] not in LAYERS:
            yield f"{own[0]} is in no layer"
            continue
        for target in imported(path, package):
            if not is_allowed(own, target):
                yield f"{'/'.join(own)} imports {'.'.join(target) or 'mpbern'}"


def test_imports_point_down():
    assert list(violations(ROOT / "mpbern")) == []


@pytest.mark.parametrize(
    ("file", "line"),
    [
        ("_numerics/banded.py", "from mpbern import solve"),
        ("_numerics/banded.py", "import mpbern"),
        ("_numerics/banded.py", "from mpbern import _api"),
        ("_numerics/banded.py", "def f():\n    import mpbern._problem.model"),
        ("_numerics/banded.py", "from .._results import solution"),
        ("_collocation/new/file.py", "from mpbern._solvers import solve"),
        ("_problem/expressions/build.py", "from mpbern._problem.model import Model"),
        ("_proof/cells.py", "from mpbern._solvers.newton import converge"),
        ("_proof/cells.py", "from mpbern._collocation import mesh"),
        ("_unlisted/file.py", ""),
    ],
)
def test_a_planted_import_is_found(tmp_path, file, line):
    path = tmp_path / "mpbern" / file
    path.parent.mkdir(parents=True)
    path.write_text(line)
    assert len(list(violations(tmp_path / "mpbern"))) == 1
