# The image of every pod in kuberay.yaml. From the checkout:
#
#   docker build -f cluster/Dockerfile -t REGISTRY/mrlp .
FROM python:3.11-slim

COPY pyproject.toml README.md LICENSE constraints.txt /source/
COPY mrlp /source/mrlp
# KubeRay's job submitter needs ray[default].
RUN pip install --no-cache-dir -c /source/constraints.txt /source 'ray[default]'

RUN useradd --create-home --uid 1000 mrlp
USER 1000
WORKDIR /home/mrlp
ENV RAY_USAGE_STATS_ENABLED=0 RAY_worker_niceness=0
# Pods with the processor of the building machine then start without compiling.
RUN mrlp compile
