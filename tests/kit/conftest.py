import sys

import pytest


@pytest.fixture
def install(monkeypatch, tmp_path):
    """Makes a plugin known as pip would: a module, and a dist-info folder with an entry point."""
    site = tmp_path / "site"
    site.mkdir()
    monkeypatch.syspath_prepend(site)
    modules = []

    def add(name, code):
        (site / f"{name}.py").write_text(code)
        info = site / f"{name}-1.2.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.2\n")
        (info / "entry_points.txt").write_text(f"[marketsim]\n{name} = {name}\n")
        modules.append(name)
        monkeypatch.syspath_prepend(site)

    yield add
    for name in modules:
        sys.modules.pop(name, None)
