#!/usr/bin/env bash
# Runs tests with the oldest version of each dependency that pyproject.toml allows.
# Usage: tests/lowest-versions.sh [PYTEST ARGUMENTS]. By default it runs the quick tests.
set -euo pipefail
cd "$(dirname "$0")/.."
uv=.venv/bin/uv
environment=$(mktemp -d)
trap 'rm -rf "$environment"' EXIT

$uv venv --quiet --python .venv/bin/python "$environment"
$uv pip compile --quiet --python "$environment" --resolution lowest-direct pyproject.toml -o "$environment/lowest.txt"
# The test tools have no lower bounds, so they stay at their newest.
$uv pip install --quiet --python "$environment" --constraint "$environment/lowest.txt" -e '.[dev]'
[ $# -gt 0 ] || set -- -m "not slow"
"$environment/bin/python" -m pytest -q "$@"
