"""Print pip constraints that hold each core dependency at the lowest version that pyproject.toml allows."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
for requirement in project["dependencies"]:
    bound = re.match(r"([\w.-]+)>=([\w.]+)", requirement)
    if not bound:
        raise SystemExit(f"{requirement} must begin with its lowest version, as in numpy>=2")
    print(f"{bound[1]}=={bound[2]}")

# The oldest NumPy takes an OR-Tools whose Protobuf is too old for later TensorBoards, though they accept it.
print("tensorboard<2.21")
