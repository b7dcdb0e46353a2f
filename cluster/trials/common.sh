# What the trials share: a scratch folder, the settings, and the comparison with a local run.
set -euo pipefail
shopt -s nullglob
recipes=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
scratch=$(mktemp -d)
store=$scratch/z.zarr
started=()

finish() {
    local status=$?
    for id in "${started[@]}"; do kill "$id" 2> /dev/null || true; done
    wait
    if ((status)); then tail -n 20 "$scratch"/*.log < /dev/null >&2; fi
    rm -rf "$scratch"
}
trap finish EXIT

# start NAME COMMAND...: run in the background, with a log, until the trial ends.
start() {
    "${@:2}" > "$scratch/$1.log" 2>&1 &
    started+=($!)
}

# await COMMAND...: repeat it until it succeeds, for ten minutes at most.
await() {
    local deadline=$((SECONDS + 600))
    until "$@"; do
        ((SECONDS < deadline)) || { echo "Gave up waiting for: $*" >&2; exit 1; }
        sleep 0.2
    done
}

# has_written COUNT: it leaves the number of chunks in $written.
has_written() {
    local chunks=("$store"/field/c/*/0/0)
    written=${#chunks[@]}
    ((written >= $1))
}
logged() { (($(grep -c "$2" "$scratch/$1.log") >= ${3:-1})); }

compare_with_a_local_run() {
    diff -r "$store" "$scratch/local.zarr"
    has_written 1
    echo "All $written chunks, and every other file, are identical to those of a local run."
}

"$recipes/configure.sh" "$scratch/dask"
export DASK_CONFIG=$scratch/dask DASK_TEMPORARY_DIRECTORY=$scratch
# Idle daemons that sample their own stacks would take much of a small machine.
export DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED=false DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL=1s

# This comes first, so that the workers find the kernels compiled.
fieldarray generate "$recipes/study.toml" "$scratch/local.zarr" --quiet > /dev/null
