import inspect
import os
import re
import subprocess
import sys
import zipfile

import pytest

import tsrisk


def test_every_public_name_resolves_and_is_documented():
    assert [name for name in tsrisk.__all__ if callable(item := getattr(tsrisk, name)) and not item.__doc__] == []
    with pytest.raises(AttributeError):
        tsrisk.rolll  # noqa: B018


def test_the_wheel_runs_the_job_elsewhere_with_nowhere_to_write_a_cache(root, short_file, tmp_path):
    """A file stands where each cache folder would go, which stops even root from writing."""
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, root]
    subprocess.run(build, check=True, capture_output=True)
    site, blocked = tmp_path / "site", tmp_path / "blocked"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert not [name for name in wheel.namelist() if name.endswith(".csv")]
        wheel.extractall(site)
    for path in (blocked, *(module.with_name("__pycache__") for module in site.rglob("__init__.py"))):
        path.touch()
    places = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR", "LOCALAPPDATA"), str(blocked / "cache"))
    script = "import sys, tsrisk.cli; print(tsrisk.__file__, file=sys.stderr); tsrisk.cli.main()"
    few_kernels = "--method", "pot", "--volatility", "none", "--level", "0.99"  # `make check-install` compiles them all
    result = subprocess.run(
        [sys.executable, "-c", script, "backtest", short_file, "--report", "report.html", *few_kernels],
        cwd=tmp_path,
        env=os.environ | places | {"PYTHONPATH": str(site)},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr
    assert result.stderr.startswith(str(site))
    assert result.stderr.count("Compiling") == 1
    assert re.search(r"The forecasts (pass|fail)", result.stdout)
    assert "Every test" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert not list(tmp_path.rglob("*.nbc"))


def test_no_public_argument_or_result_is_typed_as_anything():
    public = [getattr(tsrisk, name) for name in tsrisk.__all__]
    methods = [own for item in public if inspect.isclass(item) for name, own in vars(item).items() if name[0] != "_"]
    for function in filter(inspect.isfunction, [*public, *methods, tsrisk.Monitor.__init__]):
        signature = inspect.signature(function)
        for annotation in (signature.return_annotation, *(own.annotation for own in signature.parameters.values())):
            assert not re.search(r"\bAny\b", str(annotation)), function


def test_a_mistyped_option_is_refused():
    with pytest.raises(TypeError, match=r"roll.* 'windows'"):
        tsrisk.roll([1.0], windows=5)
