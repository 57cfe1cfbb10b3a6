#!/usr/bin/env bash
# Installs the package in each way that users do, and runs it outside the checkout. The git installs take HEAD.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

tarball=$work/$(cd "$root" && npm pack --silent --pack-destination "$work")

for source in "$tarball" "git+file://$root"; do
  for scope in local global; do
    prefix=$(mktemp -d -p "$work")
    if [ $scope = global ]; then
      npm install --silent --global --prefix "$prefix" "$source"
      mmudbg=$prefix/bin/mmudbg
    else
      (cd "$prefix" && echo '{}' > package.json && npm install --silent "$source")
      mmudbg=$prefix/node_modules/.bin/mmudbg
    fi
    # Each fixture checks itself, and the second one needs the bundled core.
    "$mmudbg" self-map --json | grep '"selfMap":true' > /dev/null
    "$mmudbg" linux > /dev/null 2>&1
    node "$root/scripts/try-interface.js" "$mmudbg"
    echo "works: $scope install of ${source##*/}"
  done
done
