"""The cache of trained networks."""

import ast
import shutil

import pytest

from bench import _model_cache
from bench._model_cache import ROOT, cached_result, files_in


def test_a_model_is_fitted_again_only_when_its_code_or_data_change(tmp_path, monkeypatch):
    monkeypatch.setenv("HEARTWIRE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(_model_cache, "ROOT", tmp_path)
    fits = []

    def write(name, text):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)

    def fit(path):
        fits.append(path)
        path.write_text(str(len(fits)))

    def version(data="data"):
        path = cached_result("a.npz", fit, code=["features.py", "fitting"], data=files_in(tmp_path, data))
        return int(path.read_text())

    names = ["features.py", "fitting/steps.py", "fitting/labeller.npz", "data/set/1.wav"]
    for name in names:
        write(name, "old")
    assert version() == 1
    write("fitting/__pycache__/steps.pyc", "compiled")
    shutil.copytree(tmp_path / "data", tmp_path / "moved")
    assert version() == version("moved") == 1
    for expected, name in enumerate([*names, "data/set/2.wav"], 2):
        write(name, "new")
        assert version() == expected


@pytest.mark.parametrize(
    "module", ["_ecg_model/folds", "_heart_model/folds", "_pulse_model/folds", "_kind_model/folds"]
)
def test_the_code_in_each_key_exists(module):
    """Read without importing, since fitting needs PyTorch."""
    body = ast.parse((ROOT / f"bench/{module}.py").read_text()).body
    (code,) = [node for node in body if isinstance(node, ast.Assign) and "CODE" in ast.unparse(node.targets)]
    assert [name for name in ast.literal_eval(code.value) if not (ROOT / name).exists()] == []
