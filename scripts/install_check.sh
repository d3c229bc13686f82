#!/usr/bin/env bash
# Installs the committed project from a wheel and from a git URL, each into a new environment outside
# the checkout, and runs the quickstart there beside a user's own channels.py and receivers.py.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

git clone --quiet "$checkout" "$scratch/clone"
"$checkout/.venv/bin/python" -m build --outdir "$scratch/dist" "$scratch/clone" >/dev/null

for source in "$scratch"/dist/*.whl "git+file://$scratch/clone"; do
  rm -rf "$scratch/env" "$scratch/work"
  "$checkout/.venv/bin/python" -m venv "$scratch/env"
  "$scratch/env/bin/pip" install --quiet --disable-pip-version-check --no-compile \
    --constraint "$checkout/constraints.txt" "$source"
  mkdir "$scratch/work"
  (
    cd "$scratch/work"
    echo 'raise SystemExit("the wrong channels.py was imported")' >channels.py
    echo 'raise SystemExit("the wrong receivers.py was imported")' >receivers.py
    "$scratch/env/bin/campaign" run quickstart --set stop.min_slots=8 --set stop.max_slots=8
    "$scratch/env/bin/campaign" schema >/dev/null
    "$scratch/env/bin/python" -c '
import pathlib, campaign
result = campaign.run("quickstart", overrides={"stop.min_slots": 10, "stop.max_slots": 10})
assert (result.cube.slots == 10).all()
site = pathlib.Path(campaign.__file__).parents[1]
assert all((site / name / "py.typed").exists() for name in ("campaign", "channels", "receivers"))'
  )
  echo "Works when installed from ${source##*/}."
done
