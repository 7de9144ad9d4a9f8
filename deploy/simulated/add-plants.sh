#!/bin/sh
# Adds the plants in the given folder to the server, and leaves each one's plant file and link file
# in this one. It can be repeated.
set -eu

for example in "$1"/*.toml; do
    id=$(basename "$example" .toml)
    if [ -f "$id.link" ]; then
        continue
    fi
    # Its devices are in a container of their own.
    sed "s|tcp://127.0.0.1:[0-9]*|tcp://$id-plant:5020|" "$example" >"$id.toml"
    # This fails where a real plant has that id, whose key a simulated edge must never be given.
    headrace plant add "$id.toml"
done
