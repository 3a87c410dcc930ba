"""Runs cocotb tests on a folder that `rscgen generate` wrote, and builds in its sim_build/.

    pip install -r requirements.txt
    python run.py FOLDER [TESTS.py]

The simulator is Icarus Verilog unless SIM names another.
"""

import json
import os
import sys
from pathlib import Path

from cocotb_tools.check_results import get_results
from cocotb_tools.runner import get_runner

if len(sys.argv) not in (2, 3):
    sys.exit(__doc__)
folder = Path(sys.argv[1]).resolve()
tests = Path(sys.argv[2] if len(sys.argv) == 3 else Path(__file__).with_name("test_core.py")).resolve()
manifest = json.loads((folder / "manifest.json").read_text())
sources = (folder / f"{manifest['configuration']['name']}.f").read_text().split()

sys.path.append(str(tests.parent))
runner = get_runner(os.environ.get("SIM", "icarus"))
runner.build(
    sources=[folder / source for source in sources],
    hdl_toplevel=manifest["top"],
    build_dir=folder / "sim_build",
    always=True,
)
results = runner.test(
    test_module=tests.stem,
    hdl_toplevel=manifest["top"],
    extra_env={"RSC_FOLDER": str(folder), "PYTHONDONTWRITEBYTECODE": "1"},
)
ran, failed = get_results(results)
sys.exit(0 if ran > 0 and failed == 0 else 1)
