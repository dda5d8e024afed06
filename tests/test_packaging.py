"""An editable install finds any folder, but a wheel holds only the packages that are listed."""

import tomllib

from support import PROJECT


def test_the_wheel_lists_every_package():
    layout = tomllib.loads((PROJECT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]
    found = {
        ".".join([package, *path.parent.relative_to(PROJECT / folder).parts])
        for package, folder in layout["package-dir"].items()
        for path in (PROJECT / folder).rglob("*.py")
    }
    assert found == set(layout["packages"])
