"""Finds SUMO's programs in their wheel, and says what this machine lacks to run them."""

import importlib.util
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from sumo_mixed.errors import InputError, SetupError

# Shared library: its package on Debian or Ubuntu, and on Fedora.
_PACKAGES = {
    "libX11.so.6": ("libx11-6", "libX11"),
    "libXext.so.6": ("libxext6", "libXext"),
    "libXrender.so.1": ("libxrender1", "libXrender"),
    "libGL.so.1": ("libgl1", "mesa-libGL"),
    "libatomic.so.1": ("libatomic1", "libatomic"),
    "libexpat.so.1": ("libexpat1", "expat"),
    "libz.so.1": ("zlib1g", "zlib"),
    "libstdc++.so.6": ("libstdc++6", "libstdc++"),
}


def _package_folder(name: str) -> Path:
    spec = importlib.util.find_spec(name)
    if spec is None or spec.origin is None:
        raise SetupError(f"the Python package '{name}' is missing; reinstall sumo-mixed with pip")
    return Path(spec.origin).parent


def program(name: str) -> str:
    """The path of one of SUMO's programs. SUMO_HOME is ignored: it may hold another version."""
    suffix = ".exe" if sys.platform == "win32" else ""
    return str(_package_folder("sumo") / "bin" / (name + suffix))


def sumo_home() -> Path:
    """The user's SUMO_HOME, or else the wheel's, whether or not libsumo has been imported."""
    home = os.environ.get("SUMO_HOME")
    # Importing libsumo points an unset SUMO_HOME at a second copy of the wheel's data.
    if not home or Path(home) == _package_folder("libsumo").with_name("sumo_data"):
        return _package_folder("sumo")
    return Path(home)


def own_emission_data() -> Path | None:
    """The folder of emission data in the user's own SUMO_HOME, if it has PHEMlight's."""
    folder = sumo_home() / "data" / "emissions"
    is_own = sumo_home() != _package_folder("sumo") and any(folder.glob("PHEMlight*"))
    return folder if is_own else None


def data_variables() -> dict[str, str]:
    """The environment variables by which SUMO finds its emission and projection data."""
    wheel = _package_folder("sumo")
    variables = {"SUMO_HOME": str(sumo_home() if own_emission_data() else wheel)}
    if not (os.environ.get("PROJ_LIB") or os.environ.get("PROJ_DATA")):
        variables |= dict.fromkeys(("PROJ_LIB", "PROJ_DATA"), str(wheel / "data" / "proj"))
    return variables


def missing_libraries() -> list[str]:
    """The system libraries that SUMO links to and the loader cannot find."""
    if shutil.which("ldd") is None:
        return []
    files = [program("sumo"), program("netconvert"), program("sumo-gui")]
    files += map(str, _package_folder("libsumo").glob("_libsumo*.so"))
    listing = subprocess.run(["ldd", *files], capture_output=True, text=True, check=False).stdout
    return sorted(set(re.findall(r"(\S+) => not found", listing)))


def require_libraries() -> None:
    """Raise a `SetupError` with the command that installs whatever is missing."""
    missing = missing_libraries()
    if not missing:
        return
    fedora = shutil.which("dnf") is not None and shutil.which("apt-get") is None
    packages = [_PACKAGES[name][fedora] for name in missing if name in _PACKAGES]
    command = f"sudo {'dnf' if fedora else 'apt-get'} install {' '.join(packages)}"
    fix = f"install them with: {command}" if packages else "install the packages that hold them"
    raise SetupError(f"SUMO needs system libraries that are missing ({', '.join(missing)}); {fix}")


def error_lines(output: str) -> str:
    """SUMO's error messages, with their file and line, on one line."""
    found = re.findall(r"^Error: (.*(?:\n .*)*)", output, flags=re.MULTILINE)
    return " ".join(" ".join(dict.fromkeys(found[:3])).split())


def run_program(name: str, *arguments: str | Path) -> str:
    """Run a SUMO program to its end and return what it printed."""
    done = subprocess.run(
        [program(name), *arguments],
        capture_output=True,
        text=True,
        errors="replace",
        check=False,
        env=os.environ | data_variables(),
    )
    if done.returncode:
        require_libraries()
        cause = error_lines(done.stderr) or done.stderr.strip()
        raise InputError(f"{name}: {cause or f'it crashed (exit status {done.returncode})'}")
    return done.stdout
