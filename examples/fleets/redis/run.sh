#!/bin/sh
# Runs one fleet in a Node, a Python and a PHP process, on a Redis server of its own. `make demo-fleet`
# sets PYTHON and FLUX_VM_EXTENSION to what it has built; without them, flux-vm must be installed.
set -eu

here=$(dirname "$0")
folder=$(mktemp -d)
server='' node='' python='' php=''

# shellcheck disable=SC2086
stop() {
    # The server goes last, so that no worker is left retrying it.
    for process in $node $python $php $server; do
        kill $process 2>/dev/null || true
        wait $process 2>/dev/null || true
    done
    rm -rf "$folder"
}
trap stop EXIT
trap 'exit 1' HUP INT TERM

redis-server --port 0 --unixsocket "$folder/socket" --dir "$folder" --save '' >"$folder/log" 2>&1 &
server=$!
until grep -qsi 'ready to accept connections' "$folder/log"; do
    kill -0 $server 2>/dev/null || { cat "$folder/log" >&2; exit 1; }
    sleep 0.05
done
export REDIS_URL="unix://$folder/socket"

# They may start in any order: messages queue for an agent that is not spawned yet.
php ${FLUX_VM_EXTENSION:+"-dextension=$FLUX_VM_EXTENSION"} "$here/total.php" >"$folder/php" &
php=$!
"${PYTHON:-python3}" "$here/squares.py" >"$folder/python" &
python=$!
node "$here/numbers.js" >"$folder/node" &
node=$!

# Each stage waits only for the one before it, so in this order a failure is seen at once.
finish() {
    status=0
    wait "$1" || status=$?
    cat "$folder/$2"
    eval "$2="
    return $status
}
finish $node node
finish $python python
finish $php php
