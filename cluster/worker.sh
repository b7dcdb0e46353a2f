#!/usr/bin/env bash
# Run this host's workers. Usage: worker.sh HOST [PROCESSES [THREADS]], with the scheduler's HOST.
set -euo pipefail
: "${DASK_CONFIG:?Set it to the folder that configure.sh made.}"
# The processes share the host's memory equally. By default there is one for each core.
exec dask worker "tls://${1:?Give the address of the scheduler.}:8786" \
    --nworkers "${2:-$(getconf _NPROCESSORS_ONLN)}" --nthreads "${3:-1}" \
    --death-timeout 300 --no-dashboard --dashboard-address 127.0.0.1:0
