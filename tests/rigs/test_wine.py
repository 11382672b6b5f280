from tests.rigs.windows_python import CHECKOUT

PROBE = """
import json, sys, hapwatch, pydantic_core, win32api
print(json.dumps([sys.platform, hapwatch.__file__, pydantic_core.from_json(sys.stdin.read())]))
sys.exit(3)
"""


def test_windows_python_runs_this_checkout_with_compiled_dependencies(wine):
    result = wine.python("-c", PROBE, stdin='{"a": 1}')
    assert result.code == 3, result.err
    assert result.json == ["win32", wine.path(CHECKOUT / "hapwatch/__init__.py"), {"a": 1}]


def test_a_folder_can_be_reached_by_a_unc_path(wine, tmp_path):
    share = wine.share("server", "rig", tmp_path)
    wine.python("-c", "import sys; open(sys.argv[1], 'w').write('hi')", share + r"\Escritório")
    assert (tmp_path / "Escritório").read_text() == "hi"
