# Push the image to your registry and name it below. Then create the three secrets:
#   kubectl create secret generic lookleap-db --from-literal url=postgresql://…
#   kubectl create secret generic lookleap-tokens --from-file tokens
#   kubectl create secret tls lookleap-tls --cert server.pem --key server.key
apiVersion: apps/v1
kind: Deployment
metadata:
  name: lookleap
spec:
  replicas: 2
  selector:
    matchLabels: { app: lookleap }
  template:
    metadata:
      labels: { app: lookleap }
      annotations: { prometheus.io/scrape: "true", prometheus.io/port: "9464" }
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false # They would add LOOKLEAP_* variables of their own.
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: lookleap
          image: lookleap:0.4.0
          env:
            - name: LOOKLEAP_DB
              valueFrom:
                secretKeyRef: { name: lookleap-db, key: url }
            - { name: LOOKLEAP_TLS_CERT, value: /secrets/tls.crt }
            - { name: LOOKLEAP_TLS_KEY, value: /secrets/tls.key }
            - { name: LOOKLEAP_TOKENS, value: /secrets/tokens }
            # The kubelet's gRPC probes speak no TLS, so health has a port of its own.
            - { name: LOOKLEAP_HEALTH, value: "0.0.0.0:50052" }
          ports:
            - { name: grpc, containerPort: 50051 }
            - { name: https, containerPort: 8050 }
            - { name: health, containerPort: 50052 }
            - { name: metrics, containerPort: 9464 }
          startupProbe:
            grpc: { port: 50052 }
            periodSeconds: 2
            failureThreshold: 150
          readinessProbe:
            grpc: { port: 50052, service: lookleap.v1.SecretaryService }
            periodSeconds: 2
            failureThreshold: 2
            timeoutSeconds: 3
          livenessProbe: # Not the overall health, which fails with the database.
            grpc: { port: 50052, service: alive }
            periodSeconds: 20
            timeoutSeconds: 10
          resources:
            requests: { cpu: 1, memory: 512Mi }
            limits: { memory: 4Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: secrets, mountPath: /secrets, readOnly: true }
      volumes:
        - name: secrets
          projected:
            defaultMode: 0440
            sources:
              - secret: { name: lookleap-tls }
              - secret: { name: lookleap-tokens }
---
# Headless, so that the name resolves to every replica and the SDK can fail over.
apiVersion: v1
kind: Service
metadata:
  name: lookleap
spec:
  clusterIP: None
  selector: { app: lookleap }
  ports:
    - { name: grpc, port: 50051, appProtocol: grpc }
    - { name: https, port: 8050, appProtocol: https }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: lookleap
spec:
  minAvailable: 1
  selector:
    matchLabels: { app: lookleap }
