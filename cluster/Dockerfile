# The image of every pod in kuberay.yaml. From the checkout:
#
#   docker build -f cluster/Dockerfile -t REGISTRY/mrlp .
FROM python:3.11-slim

# KubeRay's health probes call wget, and its job submitter needs ray[default].
RUN apt-get update \
    && apt-get install -y --no-install-recommends wget \
    && rm -rf /var/lib/apt/lists/*
COPY pyproject.toml README.md constraints.txt /source/
COPY mrlp /source/mrlp
RUN pip install --no-cache-dir -c /source/constraints.txt /source 'ray[default]'

RUN useradd --create-home --uid 1000 mrlp
USER 1000
WORKDIR /home/mrlp
ENV RAY_USAGE_STATS_ENABLED=0
