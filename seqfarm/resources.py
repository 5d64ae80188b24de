"""The cluster profiles, sweeps and starter catalog that come with seqfarm."""

from pathlib import Path


def bundled(folder: str) -> Path:
    """Return "cluster" or "catalogs": inside an installed package, or at the top of a checkout."""
    package = Path(__file__).parent
    installed = package / "bundled" / folder
    return installed if installed.is_dir() else package.parent / folder
