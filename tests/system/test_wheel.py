"""What `pip install .` gives."""

import subprocess
import sys
import zipfile

from tests.rig import ROOT


def test_the_wheel_holds_every_file_of_the_packages_and_finds_its_examples(tmp_path):
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        shipped = set(wheel.namelist())
        wheel.extractall(tmp_path / "site")
    sources = {
        path.relative_to(marker.parents[1]).as_posix()
        for marker in ROOT.glob("*/headrace*/py.typed")
        for path in marker.parent.rglob("*")
        if path.is_file() and path.suffix != ".pyc"
    }
    assert any(name.endswith(".sql") for name in sources)
    assert sources <= shipped

    show = "from headrace_cli.demo import plant_files; print(plant_files()['galkot'])"
    found = subprocess.check_output([sys.executable, "-c", show], cwd=tmp_path / "site", text=True)
    assert found.strip() == str(tmp_path / "site/headrace_cli/examples/demo/galkot.toml")
