ARG PYTHON_IMAGE=python:3.12-slim
FROM ${PYTHON_IMAGE}

ENV PATH=/opt/pvbus/venv/bin:$PATH PYTHONUNBUFFERED=1 PVBUS_DATA_DIR=/data
WORKDIR /opt/pvbus/source
COPY pyproject.toml infra/requirements.py ./
RUN python3 -m venv /opt/pvbus/venv && python requirements.py >requirements.txt \
    && pip install --quiet --no-cache-dir --requirement requirements.txt \
    && useradd --uid 10001 --no-create-home --home-dir /tmp pvbus && install -d -o pvbus -g pvbus /data

COPY README.md LICENSE ./
COPY shared shared
COPY services services
COPY cli cli
COPY infra/container /opt/pvbus/container
RUN pip install --quiet --no-cache-dir --no-deps . && chmod -R a+rX /opt/pvbus/container

USER 10001
WORKDIR /data
CMD ["pvbus", "--help"]
