# Build from the repository's root: docker build --file deploy/Dockerfile --tag relcamp .
FROM python:3.12-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY campaigns campaigns
COPY service service
COPY workers workers
RUN python -m venv /opt/relcamp \
    && /opt/relcamp/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.12-slim
RUN useradd --create-home --uid 10001 relcamp
COPY --from=build /opt/relcamp /opt/relcamp
ENV PATH=/opt/relcamp/bin:$PATH
USER relcamp
WORKDIR /home/relcamp
CMD ["relcamp", "--help"]
