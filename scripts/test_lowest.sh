#!/usr/bin/env bash
# Installs each dependency at its lower bound in pyproject.toml, and runs the quick tests there.
# Arguments go to pytest. The environment is kept, in .venv/lowest unless LOWEST names a folder.
set -euo pipefail
cd "$(dirname "$0")/.."
env=${LOWEST:-.venv/lowest}

[ -x "$env/bin/python" ] || "${PYTHON:-python3}" -m venv "$env"
[ -x "$env/bin/uv" ] || "$env/bin/python" -m pip install --quiet --disable-pip-version-check uv
"$env/bin/python" - >"$env/pins.txt" <<'PINS'
import re, tomllib
project = tomllib.load(open("pyproject.toml", "rb"))["project"]
for each in project["dependencies"] + project["optional-dependencies"]["s3"]:
    print(*re.match(r"(.+?)>=([^,]+)", each).groups(), sep="==")
PINS
install=("$env/bin/uv" pip install --quiet --python "$env/bin/python"
         --requirement "$env/pins.txt" --editable '.[dev]' setuptools)  # For torch.compile.
{ [ "${TORCH:-cpu}" = cpu ] && "${install[@]}" --torch-backend cpu; } || "${install[@]}"
# The two tests that are left out open stores of a newer MLflow, which an older one must refuse.
exec "$env/bin/pytest" --numprocesses 2 --dist loadfile -m 'not slow' \
  -k 'not keeps_its_mlflow_runs and not the_mlflow_store_keeps_its_curves' "$@"
