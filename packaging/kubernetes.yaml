# Three replicas that share a bucket; see docs/scaling.md.
# Change the image, the bucket and its region, and create the secret:
#   kubectl create secret generic repoproxy --from-literal=CI_TOKEN=... --from-literal=OPS_TOKEN=... \
#     --from-literal=AWS_ACCESS_KEY_ID=... --from-literal=AWS_SECRET_ACCESS_KEY=...
# With a role on the pod's service account, leave out the two AWS keys.
apiVersion: v1
kind: ConfigMap
metadata:
  name: repoproxy
data:
  config.yaml: |
    cache:
      max_size: 20GB
      shared: s3://example-maven/repoproxy
      s3: {region: eu-west-1}
    upstreams:
      - {name: releases, hosted: true, owns: [com.acme], include: [com.acme]}
      - {name: central, url: "https://repo.maven.apache.org/maven2", snapshots: false}
    auth:
      users:
        - {name: ci, token: "${CI_TOKEN}", can: [read, deploy]}
        - {name: ops, token: "${OPS_TOKEN}", can: [admin]}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: repoproxy
spec:
  replicas: 3
  selector:
    matchLabels: {app: repoproxy}
  template:
    metadata:
      labels: {app: repoproxy}
    spec:
      # More than shutdown_timeout, within which downloads end and uploads drain.
      terminationGracePeriodSeconds: 45
      securityContext: {runAsNonRoot: true, fsGroup: 65532}
      containers:
        - name: repoproxy
          image: registry.example/repoproxy:v1
          env:
            - {name: REPOPROXY_CONFIG, value: /etc/repoproxy/config.yaml}
          envFrom:
            - secretRef: {name: repoproxy}
          ports:
            - {name: http, containerPort: 8080}
          readinessProbe:
            httpGet: {path: /readyz, port: http}
          livenessProbe:
            httpGet: {path: /healthz, port: http}
          resources:
            requests: {cpu: "1", memory: 256Mi, ephemeral-storage: 25Gi}
            limits: {memory: 512Mi}
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: config, mountPath: /etc/repoproxy, readOnly: true}
      enableServiceLinks: false # they would set REPOPROXY_* variables
      volumes:
        - name: data
          emptyDir: {sizeLimit: 25Gi}
        - name: config
          configMap: {name: repoproxy}
---
apiVersion: v1
kind: Service
metadata:
  name: repoproxy
spec:
  selector: {app: repoproxy}
  ports:
    - {name: http, port: 80, targetPort: http}
