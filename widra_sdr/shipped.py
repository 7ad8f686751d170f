"""The files that come with the package: Companion's blocks, flowgraphs, scenarios and hardware configs."""

from pathlib import Path

from widra_sdr.errors import InputError

EXAMPLES = ("flowgraphs", "scenarios", "hw_configs")

_PACKAGE = Path(__file__).parent
_SUFFIXES = (".grc", ".toml", ".csv")


def shipped_folder(name: str) -> Path:
    """A wheel keeps these folders inside the package, and a checkout beside it."""
    in_wheel = _PACKAGE / "data" / name
    return in_wheel if in_wheel.is_dir() else _PACKAGE.parent / name


def shipped_files(name: str) -> list[Path]:
    """The examples in one folder, without what running them has left there."""
    return sorted(path for path in shipped_folder(name).iterdir() if path.suffix in _SUFFIXES)


def copy_examples(folder: Path) -> dict[Path, bool]:
    """Copy every example into `folder`. The result says, for each copy, whether it is new."""
    sources = {folder / name / path.name: path for name in EXAMPLES for path in shipped_files(name)}
    return {target: copy_if_absent(source, target) for target, source in sources.items()}


def copy_if_absent(source: Path, target: Path) -> bool:
    """Make an editable copy, unless there is a file already: it may hold the user's changes."""
    try:
        if target.exists() or target.is_symlink():
            return False
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(source.read_bytes())
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror}. Choose another folder") from error
    return True
