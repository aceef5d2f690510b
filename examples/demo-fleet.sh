#!/bin/sh
# A broker, two workers and one run on this machine. All but the results is gone afterwards.
set -eu
scratch=$(mktemp -d)
workers=
broker=
clean_up() {
    for processes in "$workers" "$broker"; do
        if [ -n "$processes" ]; then kill $processes 2>/dev/null && wait $processes || true; fi
    done
    rm -rf "$scratch"
}
trap clean_up EXIT
trap 'exit 130' INT TERM

export TRIVET_STORE="$scratch/store"
trivet broker --port 0 >"$scratch/url" 2>"$scratch/broker.log" &
broker=$!
until [ -s "$scratch/url" ]; do
    kill -0 "$broker" 2>/dev/null || { cat "$scratch/broker.log" >&2; exit 1; }
    sleep 0.1
done
TRIVET_BROKER=$(cat "$scratch/url")
export TRIVET_BROKER
echo "Broker at $TRIVET_BROKER"

for number in 1 2; do
    : >"$scratch/worker$number.log"
    trivet worker --jobs 1 >"$scratch/worker$number.log" 2>&1 &
    workers="$workers $!"
    until grep "is ready" "$scratch/worker$number.log"; do
        kill -0 $! 2>/dev/null || { cat "$scratch/worker$number.log" >&2; exit 1; }
        sleep 0.1
    done
done

echo "Submitting. The very first run compiles kernels, which takes under a minute."
run=$(trivet submit find-motifs input=sample:egfr shard_size=50 --wait --out "${1:-results}")
trivet status "$run"
