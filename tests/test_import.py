"""A plain fit loads little, and every public name can still be reached."""

import subprocess
import sys

SCRIPT = """
import sys, winratio
winratio.WinRatioTest().fit([[k % 7] for k in range(100)], [0, 1] * 50).conf_int()
heavy = ["statsmodels", "matplotlib", "docx", "winratio.planning", "winratio._report.two_arm"]
print([name for name in heavy if name in sys.modules])
print([name for name in dir(winratio) if not hasattr(winratio, name)])
print(hasattr(winratio, "unknown") or not set(winratio.__all__) <= set(dir(winratio)))
"""


def test_a_plain_fit_loads_only_what_it_uses():
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT], capture_output=True, text=True, check=True
    )
    assert done.stdout.split() == ["[]", "[]", "False"]
