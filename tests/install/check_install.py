"""Install the last commit in each way that users do, and run it there: ``make test-install``.

Every install goes into a clean environment outside the checkout. This needs Linux and the package
index, and takes minutes, so ``make test`` leaves it out.

The core is optimised once, for the wheel, on which the tests then run. The two installs from source
only have to work, so they share one quick build without optimisation.
"""

import json
import os
import runpy
import subprocess
import tarfile
import tempfile
import venv
import zipfile
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]

#: Run on the oldest version of every library: the tests that use the optional ones.
OLDEST_LIBRARY_TESTS = [
    "tests/files",
    "tests/patents",
    "tests/plot",
    "tests/release",
    "tests/select/test_select_arrays.py",
    "tests/select/test_select_lazy.py",
    "tests/select/test_select_wrapped.py",
    "tests/simulate/test_simulate_cluster.py",
    "tests/simulate/test_simulate_sweep.py",
    "tests/type2/test_type2_eigenvectors.py",
    "tests/type2/test_type2_select.py",
]

MAIN_JOB = """
import sys, csicodebook as csi
assert csi.__file__.startswith(sys.prefix), csi.__file__
best = csi.select([[1, -1j]], csi.codebooks.lte_2tx(), noise_var=0.1)
assert (best.rank, best.i2) == (1, 2) and abs(best.sinr[0] - 20) < 1e-9, best
"""

WITHOUT_EXTRAS = """
import csicodebook as csi
codebook = csi.codebooks.lte_2tx()
csi.save("codebook.npz", codebook)
assert csi.load("codebook.npz") == codebook
for extra, call in [
    ("tables", lambda: csi.patents.table("EP2875594", "1.2")),
    ("plot", lambda: csi.plot.beam_patterns(codebook)),
    ("files", lambda: csi.save("codebook.mat", codebook)),
]:
    try:
        call()
    except ImportError as error:
        assert f"csicodebook[{extra}]" in str(error), error
    else:
        raise AssertionError(f"ran without the extra {extra}")
"""


def run(*command, cwd, **variables):
    """Run a command with some more environment variables, and return its output."""
    environment = os.environ | variables
    options = {"check": True, "stdout": subprocess.PIPE, "text": True}
    return subprocess.run(command, cwd=cwd, env=environment, **options).stdout


def install(work, *requirements):
    """Make a clean environment, always at one path, since a new one would recompile pyo3."""
    print("installing", *requirements, flush=True)
    venv.create(work / "venv", clear=True, with_pip=True, symlinks=True)
    scripts = work / "venv" / "bin"
    command = [scripts / "pip", "install", "--quiet", "--no-compile", *requirements]
    unoptimised = {"CARGO_PROFILE_RELEASE_OPT_LEVEL": "0", "CARGO_TARGET_DIR": str(work / "quick")}
    run(*command, cwd=work, **unoptimised)
    return scripts


def check_main_job(work, scripts):
    run(scripts / "python", "-c", MAIN_JOB, cwd=work)
    assert json.loads(run(scripts / "csicodebook", "select", "--json", cwd=work))


def check_wheel(wheel, tracked):
    """It holds the tracked package, the extension, the licence and nothing else."""
    with zipfile.ZipFile(wheel) as archive:
        names = set(archive.namelist())
    metadata = {name for name in names if ".dist-info/" in name}
    package = {name.removeprefix("python/") for name in tracked if name.startswith("python/")}
    assert {"csicodebook/py.typed", "csicodebook/_core/__init__.pyi"} <= package
    difference = (names - metadata) ^ package
    assert difference == {"csicodebook/_core.abi3.so"}, difference
    assert any(name.endswith("/LICENSE") for name in metadata), metadata
    assert "-abi3-" in wheel.name and "manylinux_2_17" in wheel.name, wheel.name


def check_sdist(sdist, tracked):
    """It holds what building and testing need, and nothing untracked."""
    with tarfile.open(sdist) as archive:
        names = {member.name.partition("/")[2] for member in archive if member.isfile()}
    needed = {name for name in tracked if name.startswith(("src/", "python/", "tests/"))}
    needed |= {"Cargo.lock", "LICENSE", "README.md", "conftest.py"}
    assert not needed - names, needed - names
    assert names - tracked == {"PKG-INFO"}, names - tracked


def oldest(source, *extras):
    """Pin each library that has a lowest version in pyproject.toml to that version."""
    requirements = runpy.run_path(source / ".ci" / "requirements.py")["requirements"]
    return [line.replace(">=", "==") for line in requirements(*extras) if ">=" in line]


def run_tests(scripts, source, *paths):
    # Docstring examples are left out: they print scalars as NumPy 2 does.
    command = [scripts / "pytest", "-q", "--numprocesses=auto", "--dist=worksteal", *paths]
    subprocess.run(command, cwd=source, check=True, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"})


def check_oldest_libraries(work, source, wheel):
    scripts = install(work, f"{wheel}[test]", *oldest(source, "test"))
    run_tests(scripts, source, *OLDEST_LIBRARY_TESTS)


def check_oldest_numpy(work, source, wheel):
    """Every part uses NumPy, so the whole suite runs on its oldest version."""
    scripts = install(work, f"{wheel}[test]", *oldest(source))
    run_tests(scripts, source, "tests", "--ignore=tests/notebooks")


def main(work):
    os.environ.pop("PYTHONPATH", None)
    os.environ.setdefault("CARGO_TARGET_DIR", str(work / "target"))
    os.environ["PIP_DISABLE_PIP_VERSION_CHECK"] = "1"
    source = work / "source"
    run("git", "clone", "--quiet", CHECKOUT, source, cwd=work)
    tracked = set(run("git", "ls-files", cwd=source).splitlines())

    scripts = install(work, f"git+{source.as_uri()}")
    check_main_job(work, scripts)

    run("make", "wheels", cwd=source)
    (wheel,) = source.glob("dist/*.whl")
    (sdist,) = source.glob("dist/*.tar.gz")
    check_wheel(wheel, tracked)
    check_sdist(sdist, tracked)

    # Cargo reuses the first install's build, as long as the sdist has every file that it read.
    check_main_job(work, install(work, "--no-cache-dir", sdist))
    scripts = install(work, wheel)
    check_main_job(work, scripts)
    run(scripts / "python", "-c", WITHOUT_EXTRAS, cwd=work)

    check_oldest_libraries(work, source, wheel)
    check_oldest_numpy(work, source, wheel)
    print("every install works")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as directory:
        main(Path(directory))
