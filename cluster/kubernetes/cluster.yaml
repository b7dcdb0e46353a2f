# A scheduler, its workers and a volume that they share. docs/clusters.md gives the commands.
apiVersion: v1
kind: PersistentVolumeClaim
metadata: {name: fieldarray-data}
spec:
  accessModes: [ReadWriteMany]
  resources: {requests: {storage: 100Gi}}
---
apiVersion: v1
kind: Service
metadata: {name: fieldarray-scheduler}
spec:
  selector: {app: fieldarray, role: scheduler}
  ports: [{port: 8786}]
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: fieldarray-scheduler}
spec:
  strategy: {type: Recreate}
  selector: {matchLabels: {app: fieldarray, role: scheduler}}
  template:
    metadata: {labels: {app: fieldarray, role: scheduler}}
    spec:
      containers:
        - name: scheduler
          image: fieldarray
          command: [dask, scheduler, --protocol=tls, --port=8786, "--dashboard-address=127.0.0.1:8787"]
          resources: {requests: {cpu: "1", memory: 2Gi}}
          volumeMounts: [{name: dask, mountPath: /etc/dask, readOnly: true}]
      volumes: [{name: dask, secret: {secretName: fieldarray-dask}}]
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: fieldarray-workers}
spec:
  replicas: 8
  selector: {matchLabels: {app: fieldarray, role: worker}}
  template:
    metadata: {labels: {app: fieldarray, role: worker}}
    spec:
      securityContext: {fsGroup: 1000}
      containers:
        - name: worker
          image: fieldarray
          command: [dask, worker, "tls://fieldarray-scheduler:8786", --nthreads=2, --memory-limit=4GiB,
                    --no-dashboard, "--dashboard-address=127.0.0.1:0"]
          resources: {requests: {cpu: "2", memory: 4608Mi}, limits: {memory: 4608Mi}}
          volumeMounts:
            - {name: dask, mountPath: /etc/dask, readOnly: true}
            - {name: data, mountPath: /data}
      volumes:
        - {name: dask, secret: {secretName: fieldarray-dask}}
        - {name: data, persistentVolumeClaim: {claimName: fieldarray-data}}
