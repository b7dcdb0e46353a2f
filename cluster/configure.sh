#!/usr/bin/env bash
# Make a folder of Dask settings and TLS keys. Whoever can read it can run code on the cluster.
# Usage: configure.sh FOLDER [MOUNT]; then, on every host, export DASK_CONFIG=FOLDER.
# MOUNT is the folder's path as the hosts see it, if that differs.
set -euo pipefail
umask 077
mkdir "${1:?Give a new folder that every host sees.}"
cp "$(dirname "$0")/dask.yaml" "$1"
cd "$1"
mount=${2:-$PWD}

# One self-signed certificate is both the authority and the identity of every member.
openssl ecparam -name prime256v1 -genkey -noout -out key.pem
openssl req -x509 -key key.pem -subj /CN=fieldarray -days 365 -out cert.pem

cat > tls.yaml <<END
distributed:
  comm:
    require-encryption: true
    default-scheme: tls
    tls:
      ca-file: "$mount/cert.pem"
      scheduler: {cert: "$mount/cert.pem", key: "$mount/key.pem"}
      worker: {cert: "$mount/cert.pem", key: "$mount/key.pem"}
      client: {cert: "$mount/cert.pem", key: "$mount/key.pem"}
END
