# One study. If its pod is lost, Kubernetes starts another, which resumes the store.
apiVersion: batch/v1
kind: Job
metadata: {name: fieldarray-study}
spec:
  backoffLimit: 20
  template:
    spec:
      restartPolicy: Never
      securityContext: {fsGroup: 1000}
      containers:
        - name: generate
          image: fieldarray
          command: [fieldarray, generate, /study/study.toml, /data/z.zarr,
                    "--scheduler=tls://fieldarray-scheduler:8786", --timeout=300]
          resources: {requests: {cpu: "1", memory: 2Gi}}
          volumeMounts:
            - {name: dask, mountPath: /etc/dask, readOnly: true}
            - {name: data, mountPath: /data}
            - {name: study, mountPath: /study}
      volumes:
        - {name: dask, secret: {secretName: fieldarray-dask}}
        - {name: data, persistentVolumeClaim: {claimName: fieldarray-data}}
        - {name: study, configMap: {name: fieldarray-study}}
