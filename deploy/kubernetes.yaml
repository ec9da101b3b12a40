# Two seeds and three nodes with mutual TLS. It needs the image in a registry of yours, and the secret histosort-tls.

# The name has the address of every seed. They must be listed before they are ready, since they get ready by finding each other.
apiVersion: v1
kind: Service
metadata:
  name: histosort-seeds
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {app: histosort, role: seed}
  ports:
    - {name: akka, port: 4053}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: histosort-seed
spec:
  replicas: 2
  selector:
    matchLabels: {app: histosort, role: seed}
  template:
    metadata:
      labels: {app: histosort, role: seed}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "9100"}
    spec:
      containers:
        - name: seed
          image: histosort
          command: ["histosort-seed", "--seed", "histosort-seeds:4053", "--host", "$(POD_IP)", "--port", "4053",
                    "--tls-cert", "/tls/tls.crt", "--tls-key", "/tls/tls.key", "--tls-ca", "/tls/ca.crt",
                    "--http-host", "$(POD_IP)", "--http-port", "9100", "--log-format", "json"]
          env:
            - {name: POD_IP, valueFrom: {fieldRef: {fieldPath: status.podIP}}}
          ports:
            - {name: akka, containerPort: 4053}
            - {name: http, containerPort: 9100}
          livenessProbe: {httpGet: {path: /health, port: http}, timeoutSeconds: 10}
          readinessProbe: {httpGet: {path: /ready, port: http}, timeoutSeconds: 10}
          resources:
            requests: {cpu: 100m, memory: 128Mi}
          volumeMounts:
            - {name: tls, mountPath: /tls, readOnly: true}
      volumes:
        - {name: tls, secret: {secretName: histosort-tls}}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: histosort-node
spec:
  replicas: 3
  selector:
    matchLabels: {app: histosort, role: node}
  template:
    metadata:
      labels: {app: histosort, role: node}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "9100"}
    spec:
      containers:
        - name: node
          image: histosort
          command: ["histosort", "node", "--seed", "histosort-seeds:4053", "--host", "$(POD_IP)", "--port", "4054",
                    "--direct-port", "4055", "--data-root", "/data", "-T", "/spill", "--parallel", "2", "-S", "2G",
                    "--tls-cert", "/tls/tls.crt", "--tls-key", "/tls/tls.key", "--tls-ca", "/tls/ca.crt",
                    "--http-host", "$(POD_IP)", "--http-port", "9100", "--log-format", "json"]
          env:
            - {name: POD_IP, valueFrom: {fieldRef: {fieldPath: status.podIP}}}
          ports:
            - {name: akka, containerPort: 4054}
            - {name: direct, containerPort: 4055}
            - {name: http, containerPort: 9100}
          livenessProbe: {httpGet: {path: /health, port: http}, timeoutSeconds: 10}
          readinessProbe: {httpGet: {path: /ready, port: http}, timeoutSeconds: 10}
          resources:
            requests: {cpu: "2", memory: 3Gi}
            limits: {memory: 3Gi}
          volumeMounts:
            - {name: tls, mountPath: /tls, readOnly: true}
            - {name: spill, mountPath: /spill}
            - {name: data, mountPath: /data}
      volumes:
        - {name: tls, secret: {secretName: histosort-tls}}
        - {name: spill, emptyDir: {}}
        # For --shared-files, put a ReadWriteMany claim here, and mount it in the client too.
        - {name: data, emptyDir: {}}
