"""GillesPy2's C++ solvers, each compiled once for its laws. The values and the start are given to every run."""

import contextlib
import functools
import os
import shutil
import subprocess
import sysconfig
import tempfile
import threading
import weakref
from collections.abc import Hashable, Iterator
from pathlib import Path
from typing import Any

_KEPT = 16  # compiled programs kept in memory, each under a megabyte
_COMPILERS = 4  # the most compilers that run side by side
_TRIAL_PROGRAM = b"#include <cstdlib>\nint main() { delete new int; return EXIT_SUCCESS; }\n"
_TRIAL_SECONDS = 60
_LOCK = threading.Lock()
_PATH_LOCK = threading.Lock()
_programs: dict[Hashable, bytes] = {}  # in memory, so that a killed process leaves no file


def has_compiler() -> bool:
    """Return whether the C++ solvers can be built, after adding SCons to PATH if it is missing there."""
    with _PATH_LOCK:
        if shutil.which("scons") is None:
            listed = os.environ.get("PATH", os.defpath).split(os.pathsep)
            folders = [sysconfig.get_path("scripts"), sysconfig.get_path("scripts", f"{os.name}_user")]
            os.environ["PATH"] = os.pathsep.join(listed + [folder for folder in folders if folder not in listed])
        compiler = shutil.which("g++")
        return compiler is not None and shutil.which("scons") is not None and _builds_programs(compiler)


@functools.cache
def _builds_programs(compiler: str) -> bool:
    """Return whether the compiler works. A Mac's g++ may be a placeholder, and others lack headers or a linker."""
    with tempfile.TemporaryDirectory() as folder:
        command = [compiler, "-x", "c++", "-", "-o", str(Path(folder) / "trial")]
        try:
            subprocess.run(command, input=_TRIAL_PROGRAM, capture_output=True, timeout=_TRIAL_SECONDS, check=True)
        except (OSError, subprocess.SubprocessError):
            return False
    return True


def compiled_solver(kind: Any, model: Any, is_optimised: bool) -> Any:
    """Return a solver of the class `kind`, which reuses a program already compiled for the same reactions."""
    key = kind, _structure(model)

    class CompiledOnce(kind):
        program: str | None = None

        def _build(self, *arguments: Any, **keywords: Any) -> str:
            """GillesPy2 calls this for every batch, and would translate all the laws again."""
            if self.program is None:
                with _LOCK:
                    if key in _programs:
                        self.program = _written(_programs[key], self)
                    else:
                        with _build_flags(is_optimised):
                            self.program = str(super()._build(*arguments, **keywords))
                        weakref.finalize(self, self.build_engine.clean)  # at exit, its own __del__ may not run
                        _programs[key] = Path(self.program).read_bytes()
                    if len(_programs) > _KEPT:
                        del _programs[next(iter(_programs))]
            return self.program

    return CompiledOnce(model=model, variable=True)


def _structure(model: Any) -> Hashable:
    def stoichiometry(counts: dict[Any, int]) -> Hashable:
        return tuple((species.name, count) for species, count in counts.items())

    reactions = tuple(
        (name, reaction.propensity_function, stoichiometry(reaction.reactants), stoichiometry(reaction.products))
        for name, reaction in model.listOfReactions.items()
    )
    return tuple(model.listOfSpecies), tuple(model.listOfParameters), reactions


def _written(program: bytes, owner: object) -> str:
    folder = tempfile.mkdtemp(prefix="gillespy2_build_", dir=os.environ.get("GILLESPY2_TMPDIR"))
    weakref.finalize(owner, shutil.rmtree, folder, ignore_errors=True)
    path = Path(folder) / "solver.exe"
    path.write_bytes(program)
    path.chmod(0o700)
    return str(path)


@contextlib.contextmanager
def _build_flags(is_optimised: bool) -> Iterator[None]:
    """Set SCons's flags for this block, to compile in parallel and, if asked, with optimisation.

    Tau-leaping spends its time in the standard library's templates, which only an optimising compiler inlines.
    """
    site = Path(__file__).with_name("scons_site")
    before = os.environ.get("SCONSFLAGS")
    flags = f"--jobs={min(os.cpu_count() or 1, _COMPILERS)} {before or ''}"
    if is_optimised and " " not in str(site):  # SCons splits its flags at spaces
        flags += f" --site-dir={site}"
    os.environ["SCONSFLAGS"] = flags
    try:
        yield
    finally:
        del os.environ["SCONSFLAGS"]
        if before is not None:
            os.environ["SCONSFLAGS"] = before
