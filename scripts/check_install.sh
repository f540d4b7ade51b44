#!/bin/sh
# Install into fresh environments outside the checkout, from a wheel and from the last commit, and run the main job.
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
cp "$root/data/sp500.csv" .
"${PYTHON:-python3}" -m build --wheel --outdir . "$root" >/dev/null

for source in ./*.whl "git+file://$root"; do
  "${PYTHON:-python3}" -m venv --clear venv
  venv/bin/pip install --quiet --disable-pip-version-check "$source"
  venv/bin/tsrisk backtest sp500.csv --report report.html >verdict.txt
  grep "The forecasts" verdict.txt
  grep -q "Checks of the volatility model" report.html
  rm report.html
  echo "Installed and ran from $source"
done
