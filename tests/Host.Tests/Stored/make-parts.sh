#!/bin/bash
# Usage: make-parts.sh HISTOSORT FOLDER. Has a released histosort write each parts folder of FOLDER/cases.txt that is missing.
set -euf
cd "$2"
mkdir -p parts
grep -v '^#' cases.txt | while read -r name input flags; do
  # shellcheck disable=SC2086
  [ -d "parts/$name" ] || "$1" sort $flags --parts 2 -o "parts/$name" "inputs/$input"
done
