# A seed and three nodes that share a volume. No port is published and the network is internal, which is why it does without TLS.
name: histosort

x-histosort: &histosort
  image: histosort
  pull_policy: never
  volumes: ["data:/data"]

services:
  seed:
    <<: *histosort
    restart: unless-stopped
    command: ["histosort-seed", "--host", "seed", "--port", "4053", "--insecure",
              "--http-host", "0.0.0.0", "--http-port", "9100"]

  node:
    <<: *histosort
    restart: unless-stopped
    depends_on: [seed]
    deploy:
      replicas: 3
    # Listening everywhere, a node advertises the address that leads to the seed.
    command: ["histosort", "node", "--seed", "seed:4053", "--host", "0.0.0.0", "--insecure",
              "--data-root", "/data", "-T", "/spill", "-S", "1G",
              "--http-host", "0.0.0.0", "--http-port", "9100"]

  # It starts only with `docker compose run client …`.
  client:
    <<: *histosort
    profiles: [client]
    command: ["histosort", "status", "--cluster", "seed:4053", "--min-nodes", "3", "--insecure"]

networks:
  default:
    internal: true

volumes:
  data:
