"""Imports go one way. Cython modules count too, which is why this reads the files itself."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
MAY_IMPORT = {
    "studies": {"studies", "estimators", "engine", "blocks", "netlists"},
    "estimators": {"estimators", "engine"},
    "blocks": {"blocks", "engine", "theory"},
    "engine": {"engine"},
    "theory": {"theory"},
}
IMPORT = re.compile(r"^\s*(?:from|c?import) berflow(?:\.(\w+)| import (\w+))", re.MULTILINE)


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_a_folder_imports_only_from_those_below_it(folder):
    files = [path for path in (ROOT / folder).rglob("*") if path.suffix in (".py", ".pyi", ".pyx", ".pxd")]
    imported = {
        (str(path.relative_to(ROOT)), module or name)
        for path in files
        for module, name in IMPORT.findall(path.read_text(encoding="utf-8"))
    }
    assert imported
    assert [each for each in imported if each[1] not in MAY_IMPORT[folder] | {"__version__"}] == []
