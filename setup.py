"""Maps the source folders into the berflow package and compiles the Cython modules."""

import multiprocessing
import os
import runpy
import shutil
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

FOLDERS = {"berflow": "frontend"} | {
    f"berflow.{name}": name for name in ("studies", "estimators", "blocks", "engine", "theory", "netlists")
}
INCLUDE = Path("build/include")
COMPILER = runpy.run_path("engine/kernels/compiler_options.py")


def dotted(package: str, relative: Path) -> str:
    return ".".join((package, *relative.parts))


def find(pattern: str) -> list[tuple[str, Path, Path]]:
    """Each matching file as (package, path inside the package, path)."""
    return [
        (package, path.relative_to(folder), path)
        for package, folder in FOLDERS.items()
        for path in sorted(Path(folder).rglob(pattern))
    ]


def stage_declarations() -> None:
    """Cython finds a .pxd by its import path, which the source folders do not follow."""
    for package, relative, path in find("*.pxd") + find("__init__.py"):
        target = INCLUDE.joinpath(*package.split("."), relative)
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(path, target)


def extensions() -> list[Extension]:
    stage_declarations()
    modules = [
        Extension(
            dotted(package, relative.with_suffix("")),
            [str(path)],
            include_dirs=["engine/kernels"],
            depends=[str(header) for _, _, header in find("*.h")],
            extra_compile_args=COMPILER["C_FLAGS"],
        )
        for package, relative, path in find("*.pyx")
    ]
    return cythonize(
        modules,
        include_path=[str(INCLUDE)],
        build_dir="build/cython",
        compiler_directives=COMPILER["DIRECTIVES"],
        # A worker that is not forked would run this whole script again.
        nthreads=os.cpu_count() if multiprocessing.get_start_method() == "fork" else 0,
    )


setup(
    packages=[dotted(package, relative.parent) for package, relative, _ in find("__init__.py")],
    package_dir=FOLDERS,
    package_data={"": ["*.yaml", "*.pxd", "*.pyi", "*.h", "*.txt", "py.typed", "templates/*"]},
    include_package_data=False,
    ext_modules=extensions(),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
