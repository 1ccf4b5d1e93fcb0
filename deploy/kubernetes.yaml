# Put your registry's name before tieset:0.2.0, and make the secret first:
#   kubectl create secret generic tieset \
#     --from-literal=redis-password="$(openssl rand -hex 24)" --from-literal=admin-token="$(openssl rand -hex 24)"
#   kubectl apply -f deploy/kubernetes.yaml
apiVersion: v1
kind: ConfigMap
metadata:
  name: tieset
data:
  TIESET_WORKERS: "2"
  TIESET_MEMORY_MB: "3072"
---
apiVersion: v1
kind: Service
metadata:
  name: tieset
spec:
  selector: {app: tieset, part: api}
  ports: [{name: http, port: 80, targetPort: 8000}]
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: tieset-api
spec:
  replicas: 2
  selector:
    matchLabels: {app: tieset, part: api}
  template:
    metadata:
      labels: {app: tieset, part: api}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: {runAsNonRoot: true, fsGroup: 10001, seccompProfile: {type: RuntimeDefault}}
      containers:
        - name: api
          image: tieset:0.2.0
          args: [api, --host, 0.0.0.0]
          envFrom: [configMapRef: {name: tieset}]
          env:
            - {name: PASSWORD, valueFrom: {secretKeyRef: {name: tieset, key: redis-password}}}
            - {name: TIESET_REDIS_URL, value: "redis://:$(PASSWORD)@tieset-redis:6379"}
            - {name: TIESET_ADMIN_TOKEN, valueFrom: {secretKeyRef: {name: tieset, key: admin-token}}}
          ports: [containerPort: 8000]
          # Not /readyz: while no worker is ready, the API still takes studies and serves results.
          readinessProbe: {httpGet: {path: /healthz, port: 8000}, timeoutSeconds: 10}
          livenessProbe: {httpGet: {path: /healthz, port: 8000}, initialDelaySeconds: 60, timeoutSeconds: 30}
          resources: {requests: {cpu: 250m, memory: 256Mi}, limits: {memory: 4Gi}}
          securityContext: {readOnlyRootFilesystem: true, allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}
          volumeMounts: [{name: scratch, mountPath: /tmp}, {name: kernels, mountPath: /var/cache/tieset}]
      volumes: [{name: scratch, emptyDir: {}}, {name: kernels, emptyDir: {}}]
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: tieset-worker
spec:
  replicas: 2
  selector:
    matchLabels: {app: tieset, part: worker}
  template:
    metadata:
      labels: {app: tieset, part: worker}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: {runAsNonRoot: true, fsGroup: 10001, seccompProfile: {type: RuntimeDefault}}
      containers:
        - name: worker
          image: tieset:0.2.0
          args: [worker]
          envFrom: [configMapRef: {name: tieset}]
          env:
            - {name: PASSWORD, valueFrom: {secretKeyRef: {name: tieset, key: redis-password}}}
            - {name: TIESET_REDIS_URL, value: "redis://:$(PASSWORD)@tieset-redis:6379"}
          resources: {requests: {cpu: "2", memory: 2Gi}, limits: {memory: 8Gi}}
          securityContext: {readOnlyRootFilesystem: true, allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}
          volumeMounts: [{name: scratch, mountPath: /tmp}, {name: kernels, mountPath: /var/cache/tieset}]
      volumes: [{name: scratch, emptyDir: {}}, {name: kernels, emptyDir: {}}]
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: tieset-scheduler
spec:
  replicas: 1
  selector:
    matchLabels: {app: tieset, part: scheduler}
  template:
    metadata:
      labels: {app: tieset, part: scheduler}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: {runAsNonRoot: true, fsGroup: 10001, seccompProfile: {type: RuntimeDefault}}
      containers:
        - name: scheduler
          image: tieset:0.2.0
          args: [scheduler]
          envFrom: [configMapRef: {name: tieset}]
          env:
            - {name: PASSWORD, valueFrom: {secretKeyRef: {name: tieset, key: redis-password}}}
            - {name: TIESET_REDIS_URL, value: "redis://:$(PASSWORD)@tieset-redis:6379"}
          resources: {requests: {cpu: 20m, memory: 128Mi}, limits: {memory: 256Mi}}
          securityContext: {readOnlyRootFilesystem: true, allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}
          volumeMounts: [{name: scratch, mountPath: /tmp}, {name: kernels, mountPath: /var/cache/tieset}]
      volumes: [{name: scratch, emptyDir: {}}, {name: kernels, emptyDir: {}}]
---
apiVersion: v1
kind: Service
metadata:
  name: tieset-redis
spec:
  selector: {app: tieset, part: redis}
  ports: [{name: redis, port: 6379}]
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: tieset-redis
spec:
  serviceName: tieset-redis
  selector:
    matchLabels: {app: tieset, part: redis}
  template:
    metadata:
      labels: {app: tieset, part: redis}
    spec:
      automountServiceAccountToken: false
      securityContext: {runAsNonRoot: true, runAsUser: 999, fsGroup: 999, seccompProfile: {type: RuntimeDefault}}
      containers:
        - name: redis
          image: valkey/valkey:9
          command: [valkey-server, --dir, /data, --requirepass, $(PASSWORD), --appendonly, "yes", --appendfsync, always,
                    --maxmemory, 4gb, --maxmemory-policy, noeviction]
          env:
            - {name: PASSWORD, valueFrom: {secretKeyRef: {name: tieset, key: redis-password}}}
          readinessProbe: {tcpSocket: {port: 6379}}
          resources: {requests: {cpu: 250m, memory: 1Gi}, limits: {memory: 8Gi}}
          securityContext: {readOnlyRootFilesystem: true, allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}
          volumeMounts: [{name: store, mountPath: /data}]
  volumeClaimTemplates:
    - metadata: {name: store}
      spec: {accessModes: [ReadWriteOnce], resources: {requests: {storage: 20Gi}}}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: tieset-redis
spec:
  podSelector:
    matchLabels: {app: tieset, part: redis}
  ingress:
    - from: [podSelector: {matchLabels: {app: tieset}}]
      ports: [port: 6379]
