#!/bin/sh
# Runs Mosquitto, and has it read its logins again whenever the server has changed them.
set -eu
umask 077

# Mosquitto wants these files to be its own and private, so it reads copies.
copy_changed_logins() {
    changed=1
    for file in acl passwords; do
        if ! cmp -s "logins/$file" "data/$file"; then
            cat "logins/$file" >"data/$file.new" && mv "data/$file.new" "data/$file" && changed=0
        fi
    done
    return "$changed"
}

trap 'exit 0' INT TERM
until [ -f logins/acl ] && [ -f logins/passwords ]; do
    echo "Waiting for the server to write the logins"
    sleep 1
done
copy_changed_logins || true

mosquitto -c config/mosquitto.conf &
broker=$!
trap 'kill "$broker"; wait "$broker"; exit 0' INT TERM
while sleep 1 && kill -0 "$broker" 2>/dev/null; do
    if copy_changed_logins; then
        kill -HUP "$broker"
    fi
done
wait "$broker"
