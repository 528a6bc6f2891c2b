# A scheduler and workers on a private network. No port is published.
#   docker compose -f docker/compose.yaml up -d --scale worker=4
#   docker compose -f docker/compose.yaml run --name paper sweep
#   docker cp paper:/data/paper.zarr .

x-image: &image
  image: gpu-dsmc:cpu
  build: { context: .., dockerfile: docker/Dockerfile, target: cpu }
  init: true
  networks: [cluster]

services:
  scheduler:
    <<: *image
    entrypoint: [dask, scheduler]
    command: [--no-dashboard, --dashboard-address, "127.0.0.1:0"]

  worker:
    <<: *image
    entrypoint: [dask, worker]
    command:
      ["tcp://scheduler:8786", --nthreads, "1", --no-dashboard, --dashboard-address, "127.0.0.1:0"]
    depends_on: [scheduler]
    deploy: { replicas: 2 }
    restart: unless-stopped

  sweep:
    <<: *image
    command: [sweep, --scheduler, "tcp://scheduler:8786", --out, paper.zarr]
    depends_on: [worker]
    profiles: [run]
    volumes: ["results:/data"]

networks:
  cluster: { internal: true }

volumes:
  results:
