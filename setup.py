"""Builds the engine in ext/, and puts cases/ in the package. Everything else is declared in pyproject.toml."""

import os
import shutil
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.command.build_py import build_py

ENGINE = Path("ext/oleoduc/_engine")
BOUNDS_CHECKS = os.environ.get("OLEODUC_BOUNDS_CHECKS") == "1"
BUILD = "build/checked" if BOUNDS_CHECKS else "build/cython"
SHARED = "oleoduc._engine._cython"


class BuildEngine(build_ext):
    def build_extensions(self) -> None:
        self.parallel = self.parallel or os.cpu_count()
        if self.compiler.compiler_type == "msvc":
            if not self.compiler.initialized:
                self.compiler.initialize()  # or each thread of the build would try to
            for extension in self.extensions:
                extension.extra_compile_args += ["/std:c11", "/utf-8"]
        else:
            for extension in self.extensions:
                # Only the sweep gains from -O3. No -march: the instruction set is picked at run time.
                level = "-O3" if extension.name.endswith((".pipe", ".grid")) else "-O2"
                extension.extra_compile_args += [level, "-g0", "-fno-math-errno", "-ffp-contract=fast"]
        super().build_extensions()


class BuildWithCases(build_py):
    def run(self) -> None:
        super().run()
        if not self.editable_mode:  # which finds them in the clone
            target = Path(self.build_lib, "oleoduc", "cases")
            shutil.rmtree(target, ignore_errors=True)
            shutil.copytree("cases", target, ignore=shutil.ignore_patterns(".*", "out"))


extensions = [
    Extension(
        f"oleoduc._engine.{source.stem}",
        [source.as_posix()],
        include_dirs=[ENGINE.as_posix()],
        depends=[header.as_posix() for header in sorted(ENGINE.glob("*.h"))],
    )
    for source in sorted(ENGINE.glob("*.pyx"))
]
# Cython's support code is most of each module. Compiled once for all of them, it takes a quarter of the time.
extensions.append(Extension(SHARED, [f"{BUILD}/_cython.c"]))

setup(
    cmdclass={"build_ext": BuildEngine, "build_py": BuildWithCases},
    ext_modules=cythonize(
        extensions,
        build_dir=BUILD,
        include_path=["ext"],
        shared_utility_qualified_name=SHARED,
        compiler_directives={
            "language_level": 3,
            "boundscheck": BOUNDS_CHECKS,
            "initializedcheck": BOUNDS_CHECKS,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
        },
    ),
)
