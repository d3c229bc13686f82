"""The manifests that come with the package."""

from pathlib import Path


def folder() -> Path:
    """Inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    installed = package / "manifests"
    return installed if installed.is_dir() else package.parent / "manifests"


def manifests() -> dict[str, Path]:
    """By name: the general ones first, and then the studies."""
    return {name: path for group in groups().values() for name, path in group.items()}


def groups() -> dict[str, dict[str, Path]]:
    """The general manifests under an empty name, and the studies by their paper or topic."""
    folders = {"": folder()} | {each.name: each for each in sorted(folder().glob("studies/*/"))}
    return {
        name: {path.stem: path for path in sorted(each.glob("*.yaml"))}
        for name, each in folders.items()
    }


def checks() -> dict[str, Path]:
    """The manifests of `campaign validate`, by name. Each also runs as `validation/<name>`."""
    return {path.stem: path for path in sorted(folder().glob("validation/*.yaml"))}
