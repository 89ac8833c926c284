"""A place for numba's compiled kernels where it has none, as in a read-only container."""

import atexit
import contextlib
import os
import sys
from pathlib import Path


def ensure_kernel_cache() -> None:
    """Give numba a temporary folder for its cache if it can write nowhere else.

    Without one it refuses to define a cached kernel. numba is not imported here, as that is slow.
    """
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    if chosen and _is_writable(Path(chosen)):
        return
    parts = (file.parent for file in Path(__file__).parent.glob("_*/__init__.py"))
    if all(_is_writable(part / "__pycache__") for part in parts) or _is_writable(_user_cache() / "numba"):
        return
    import shutil
    import tempfile

    for parent in (None, "/dev/shm"):
        with contextlib.suppress(OSError):
            # Private and new, because numba runs what it finds there. Local workers inherit it.
            folder = os.environ["NUMBA_CACHE_DIR"] = tempfile.mkdtemp(prefix="net2crn-", dir=parent)
            atexit.register(shutil.rmtree, folder, ignore_errors=True)
            if "numba" in sys.modules:
                sys.modules["numba"].config.CACHE_DIR = folder
            return


def _user_cache() -> Path:
    home = Path(os.path.expanduser("~"))  # noqa: PTH111 - never raises
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA", home))
    if sys.platform == "darwin":
        return home / "Library" / "Caches"
    return Path(os.environ.get("XDG_CACHE_HOME", home / ".cache"))


def _is_writable(folder: Path) -> bool:
    """Return whether files can be made in the folder, after making it if need be."""
    nearest = next((path for path in (folder, *folder.parents) if os.path.lexists(path)), folder)
    return os.path.isdir(nearest) and os.access(nearest, os.W_OK | os.X_OK)  # noqa: PTH112 - never raises
