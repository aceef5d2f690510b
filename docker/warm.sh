#!/bin/sh
# Compile the kernels, by running the example of each workflow that is named, or of all.
set -eu
cd "$(mktemp -d)"
export TRIVET_STORE="$PWD/store"
for workflow in ${*:-$(trivet list | awk '/^Workflows:/ {on = 1; next} !NF {exit} on {print $1}')}; do
    sh -c "$(trivet describe "$workflow" | tail -n 1)"
done
rm -r "$PWD"
