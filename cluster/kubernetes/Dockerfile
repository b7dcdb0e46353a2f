# From the root of the repository: docker build -f cluster/kubernetes/Dockerfile -t fieldarray .
FROM python:3.11-slim
COPY pyproject.toml README.md LICENSE* /source/
COPY fieldarray /source/fieldarray
RUN pip install --no-cache-dir "/source[s3]" && useradd --create-home --uid 1000 fieldarray
USER 1000
WORKDIR /home/fieldarray
