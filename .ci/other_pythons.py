"""Print the version and path of each supported Python on this machine, other than this one."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

project = (Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8")
pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
for version in re.findall(r"Python :: (3\.\d+)", project):
    if version == "{}.{}".format(*sys.version_info):
        continue
    name = f"python{version}"
    for path in filter(None, [shutil.which(name), *sorted(pyenv.glob(f"versions/*/bin/{name}"))]):
        # A pyenv shim may lead nowhere, and Debian ships Python without what a venv needs.
        if subprocess.run([path, "-c", "import ensurepip"], capture_output=True).returncode == 0:
            print(version, path)
            break
    else:
        print(
            f"Python {version} is not tested: none that can make a venv was found.", file=sys.stderr
        )
