import runpy
from pathlib import Path

from device_rigs import DEVICES

DOCS = Path(__file__).resolve().parents[2] / "docs"


def test_the_reference_has_not_drifted():
    page = runpy.run_path(str(DOCS / "generate_reference.py"))["page"]()
    assert all(f"### {name}\n" in page for name in DEVICES)
    is_current = page == (DOCS / "components.md").read_text(encoding="utf-8")
    assert is_current, "Run: python docs/generate_reference.py"
