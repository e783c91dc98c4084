"""Runs bmi-test in each folder given as FOLDER=CLASS, in one process, which spares the imports.

Leaves there outcomes.json: the exit code, and what became of each check.
"""

import json
import os
import sys
from pathlib import Path

OUTCOMES = {}


def pytest_runtest_logreport(report):
    if report.when == "call" or not report.passed:
        OUTCOMES[report.nodeid.rpartition("/")[2]] = report.outcome


def run(folder, reference):
    # bmi-tester reads its class and variables once, on import.
    for name in [name for name in sys.modules if name.partition(".")[0] == "bmi_tester"]:
        del sys.modules[name]
    import bmi_tester
    from bmi_tester.main import main

    home = Path(bmi_tester.__file__).parent.as_posix()
    scratch = f"{Path(folder).as_posix()}-scratch"
    os.environ["PYTEST_ADDOPTS"] = (
        f"'--confcutdir={home}' '--basetemp={scratch}' -q --disable-warnings --assert=plain "
        "-p no:cacheprovider -p pytest_dependency -p __main__"
    )
    os.chdir(folder)
    OUTCOMES.clear()
    status = main([reference, "--quiet", "--root-dir", ".", "--config-file", "config.yaml"])
    Path(folder, "outcomes.json").write_text(json.dumps({"status": int(status), "checks": OUTCOMES}))


if __name__ == "__main__":
    os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    for argument in sys.argv[1:]:
        run(*argument.rsplit("=", 1))
