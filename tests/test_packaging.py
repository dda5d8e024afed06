import ast
import graphlib
import tomllib

from support import PROJECT


def test_the_wheel_lists_every_package():
    """An editable install finds any folder, but a wheel holds only those that are listed."""
    layout = tomllib.loads((PROJECT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]
    found = {
        ".".join([package, *path.parent.relative_to(PROJECT / folder).parts])
        for package, folder in layout["package-dir"].items()
        for path in (PROJECT / folder).rglob("*.py")
    }
    assert found == set(layout["packages"])


def test_no_two_modules_import_each_other_however_indirectly():
    """Imports inside functions count, and those for type checking too."""
    imports = {}
    for folder in ("sumo_mixed", "controllers", "networks", "experiments"):
        for path in (PROJECT / folder).rglob("*.py"):
            parts = path.relative_to(PROJECT).with_suffix("").parts
            parts = ("sumo_mixed",) * (folder != "sumo_mixed") + parts
            found = imports[".".join(parts).removesuffix(".__init__")] = set()
            for node in ast.walk(ast.parse(path.read_bytes())):
                if isinstance(node, ast.ImportFrom):
                    start = parts[: -node.level] if node.level else ()
                    module = ".".join(filter(None, (*start, node.module)))
                    names = [f"{module}.{alias.name}" for alias in node.names]
                    found |= {(name, module) for name in names}
    graph = {
        importer: {name if name in imports else module for name, module in found}
        for importer, found in imports.items()
    }
    assert "sumo_mixed.study.run" in graph["sumo_mixed.study.plans"]
    graphlib.TopologicalSorter(graph).prepare()
