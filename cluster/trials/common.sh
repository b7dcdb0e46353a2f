# What the trials share: a scratch folder, the settings, and the comparison with a local run.
set -euo pipefail
recipes=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
scratch=$(mktemp -d)
store=$scratch/z.zarr
started=()

finish() {
    local status=$?
    for id in "${started[@]}"; do kill "$id" 2> /dev/null || true; done
    wait
    if ((status)); then tail -n 20 "$scratch"/*.log >&2; fi
    rm -rf "$scratch"
}
trap finish EXIT

# start NAME COMMAND...: run in the background, with a log, until the trial ends.
start() {
    "${@:2}" > "$scratch/$1.log" 2>&1 &
    started+=($!)
}

# await COMMAND...: repeat it until it succeeds, for five minutes at most.
await() {
    local deadline=$((SECONDS + 300))
    until "$@"; do
        ((SECONDS < deadline)) || { echo "Gave up waiting for: $*" >&2; exit 1; }
        sleep 0.1
    done
}

written() { find "$store/field/c" -type f 2> /dev/null | wc -l; }
has_written() { (($(written) >= $1)); }
logged() { (($(grep -c "$2" "$scratch/$1.log") >= ${3:-1})); }

compare_with_a_local_run() {
    fieldarray generate "$recipes/study.toml" "$scratch/local.zarr" --quiet > /dev/null
    diff -r "$store" "$scratch/local.zarr"
    echo "All $(written) chunks, and every other file, are identical to those of a local run."
}

"$recipes/configure.sh" "$scratch/dask"
export DASK_CONFIG=$scratch/dask DASK_TEMPORARY_DIRECTORY=$scratch
