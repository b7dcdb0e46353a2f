# Dask's settings for long studies on machines that may be taken away.
distributed:
  scheduler:
    # A worker that has been silent for this long is given up, and its tasks go to the others.
    worker-ttl: 60s
    # Each lost worker counts against the tasks it held. At the default of 3, pre-emption ends runs.
    allowed-failures: 20
