"""What comes with an installation: bundled files and optional extras."""

from importlib.util import find_spec
from pathlib import Path

from ._errors import CtoolError

# The modules that each optional extra brings.
_EXTRAS = {
    "excel": ("python_calamine", "xlrd", "xlsxwriter"),
    "plot": ("matplotlib",),
    "fit": ("scipy", "emcee", "arviz_stats", "h5netcdf", "h5py"),
    "batch": ("pyarrow", "filelock", "orjson"),
    "study": ("python_calamine", "xlrd", "xlsxwriter", "matplotlib", "jinja2", "filelock"),
    "cluster": ("distributed",),
}


def bundled(name: str) -> Path:
    """A path below `data` or `examples`: inside an installed wheel, else at the top of a checkout."""
    package = Path(__file__).resolve().parent
    inside = package / "_bundled"
    root = inside if inside.is_dir() else package.parent
    return root / name


def installed(module: str) -> bool:
    """Whether a top-level module could be imported. It is not imported."""
    try:
        return find_spec(module) is not None
    except (ImportError, ValueError):
        return False


def has_extra(extra: str) -> bool:
    """Whether all the modules of an extra, such as "plot", are installed."""
    return all(map(installed, _EXTRAS[extra]))


def install_command(extra: str) -> str:
    """The pip command that adds an extra, from where this copy came. The project is in no package index."""
    import json
    from importlib import metadata

    try:
        origin = json.loads(metadata.distribution("ctool-cli").read_text("direct_url.json") or "")
    except (metadata.PackageNotFoundError, ValueError):
        return f'python -m pip install ".[{extra}]" (in the ctool source folder)'
    url = origin["url"]
    if "vcs_info" in origin:  # Older pip takes no such URL without a host.
        url = origin["vcs_info"]["vcs"] + "+" + url.replace("file:///", "file://localhost/")
    return f'python -m pip install "ctool-cli[{extra}] @ {url}"'


def require_extra(extra: str, user: str = "this") -> None:
    """Raise, with the command that installs it, if an extra is missing. `user` names what needs it, in the message."""
    if not has_extra(extra):
        raise CtoolError(f"{user} needs the [{extra}] extra. Install it with: {install_command(extra)}")
