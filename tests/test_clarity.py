"""No condition hides in a loop's iterable or in a product: a reader would overlook it there."""

import ast

import pytest

from tests.support import ROOT

SEQUENCES = (ast.List, ast.Tuple, ast.JoinedStr)


def has_choice(node):
    """An inner comprehension is judged by its own iterable."""
    if isinstance(node, ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp | ast.Lambda):
        return False
    return isinstance(node, ast.IfExp) or any(map(has_choice, ast.iter_child_nodes(node)))


def is_bool(node, names):
    if isinstance(node, ast.Call):
        return ast.unparse(node.func) in ("bool", "any", "all", "isinstance")
    if isinstance(node, ast.Compare):
        return isinstance(node.ops[0], ast.Is | ast.IsNot | ast.In | ast.NotIn)
    if isinstance(node, ast.BoolOp):
        return all(is_bool(it, names) or isinstance(it, ast.Compare) for it in node.values)
    if isinstance(node, ast.UnaryOp):
        return isinstance(node.op, ast.Not)
    return getattr(node, "id", getattr(node, "attr", None)) in names


def is_sequence(node):
    return isinstance(node, SEQUENCES) or (isinstance(node, ast.Constant) and isinstance(node.value, str))


def hidden_conditions(source):
    """The lines. A comparison may give a NumPy mask, so it counts only beside a sequence or in a kernel."""
    nodes = list(ast.walk(ast.parse(source)))
    flags = {it.arg for it in nodes if isinstance(it, ast.arg) and getattr(it.annotation, "id", "") == "bool"}
    functions = [it for it in nodes if isinstance(it, ast.FunctionDef)]
    kernels = [it for it in functions if any("kernel" in ast.unparse(name) for name in it.decorator_list)]
    in_kernel = {node for kernel in kernels for node in ast.walk(kernel)}
    for node in nodes:
        if isinstance(node, ast.For | ast.comprehension) and has_choice(node.iter):
            yield node.iter.lineno
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult):
            for factor, other in ((node.left, node.right), (node.right, node.left)):
                is_scalar = isinstance(factor, ast.Compare) and (is_sequence(other) or node in in_kernel)
                if is_scalar or is_bool(factor, flags):
                    yield node.lineno


@pytest.mark.parametrize(
    ("source", "is_hidden"),
    [
        ("for x in xs if c else (): pass", True),
        ("[x for x in range(n if c else 0)]", True),
        ("[x] * (a >= b)", True),
        ("y * bool(z)", True),
        ("def f(flag: bool): return text * flag", True),
        ("@kernel\ndef f(): return y * (a < b)", True),
        ("values * (values > 0)", False),
        ("for x in [y if c else z for y in ys]: pass", False),
    ],
)
def test_what_counts_as_hidden(source, is_hidden):
    assert bool(list(hidden_conditions(source))) == is_hidden


def test_the_source_hides_no_condition():
    folders = ("cars_mip", "heuristics", "instances", "models")
    files = {file.resolve() for folder in folders for file in (ROOT / folder).rglob("*.py")}
    found = [f"{file}:{line}" for file in files for line in hidden_conditions(file.read_text("utf-8"))]
    assert files and not found, "write an if at " + ", ".join(sorted(found))
